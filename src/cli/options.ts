import { InvalidArgumentError, Option } from 'commander';

export function configOption(): Option {
  return new Option('-c, --config <file>', 'the configuration, in YAML or JSON')
    .env('SWITCHWATCH_CONFIG')
    .makeOptionMandatory();
}

/** A parser for an option's value that takes a number from `min` to `max`. */
export function numberOption(min = -Infinity, max = Infinity): (text: string) => number {
  return rangeParser('a number', Number.isFinite, min, max);
}

/** A parser for an option's value that takes a whole number from `min` to `max`. */
export function integerOption(min = -Infinity, max = Infinity): (text: string) => number {
  return rangeParser('a whole number', Number.isSafeInteger, min, max);
}

function rangeParser(
  kind: string,
  isOfKind: (value: number) => boolean,
  min: number,
  max: number,
): (text: string) => number {
  return (text) => {
    const value = text.trim() === '' ? NaN : Number(text);
    if (isOfKind(value) && value >= min && value <= max) return value;
    const from = Number.isFinite(min) ? ` from ${min}` : '';
    const to = Number.isFinite(max) ? ` up to ${max}` : '';
    throw new InvalidArgumentError(`Expected ${kind}${from}${to}.`);
  };
}

/** The text for `addHelpText('after', ...)`. */
export function examples(lines: readonly string[]): string {
  return `\nExamples:\n${lines.map((line) => `  ${line}`).join('\n')}`;
}

/** The file that `--output` names; undefined for standard output, which `-` means too. */
export function outputFile(path: string | undefined): string | undefined {
  return path === '-' ? undefined : path;
}
