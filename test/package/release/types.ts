/** The library's declarations as facts, read by the TypeScript compiler. */
import ts from 'typescript';
import { demandsOf, type Form } from './facts.js';

/** Types that programs write. They read all others, and only pass on a `Config` or an `Experiment`. */
const INPUTS = /(Input|Options|Event)$/;
const NULLISH = ts.TypeFlags.Null | ts.TypeFlags.Undefined | ts.TypeFlags.Void;

export function typeFacts(entry: string): string[] {
  const program = ts.createProgram([entry], {
    strict: true,
    skipLibCheck: true,
    module: ts.ModuleKind.NodeNext,
    target: ts.ScriptTarget.ES2023,
    types: ['node'],
  });
  const checker = program.getTypeChecker();
  const module = checker.getSymbolAtLocation(program.getSourceFile(entry)!)!;
  const exported = checker.getExportsOfModule(module).map((alias) => {
    const symbol = alias.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(alias) : alias;
    const isValue = (symbol.flags & ts.SymbolFlags.Value) !== 0;
    const type = isValue
      ? checker.getTypeOfSymbol(symbol)
      : checker.getDeclaredTypeOfSymbol(symbol);
    return { name: alias.name, type };
  });
  const config = exported.find(({ name }) => name === 'Config')!.type;
  const experiments = checker.getTypeOfSymbol(config.getProperty('experiments')!);
  const roots = [...exported, { name: 'Experiment', type: experiments.getNumberIndexType()! }];
  const facts: string[] = [];
  const forms: Form[] = [];

  /** A type that has facts of its own is only named where it is used. */
  const nameOf = (type: ts.Type): string | undefined =>
    roots.find((each) => each.type === type)?.name;

  function walk(type: ts.Type, place: string, input: boolean, above: readonly ts.Type[]): void {
    if (above.includes(type)) return;
    const members = type.isUnion() ? type.types : [type];
    if (!input && !members.some(({ flags }) => flags & NULLISH))
      facts.push(`${place} is never null`);
    for (const member of members) {
      // An output may stop being null, and a missing input is a matter of demands.
      if (member.flags & (input ? ts.TypeFlags.Undefined : NULLISH)) continue;
      const isObject = member.flags & (ts.TypeFlags.Object | ts.TypeFlags.Intersection);
      const name = above.length > 0 ? nameOf(member) : undefined;
      if (isObject && name === undefined) walkObject(member, place, input, [...above, type]);
      else facts.push(`${place}: ${isObject ? name : checker.typeToString(member)}`);
    }
  }

  function walkObject(type: ts.Type, place: string, input: boolean, above: ts.Type[]): void {
    const typeArguments = (): readonly ts.Type[] =>
      (type as ts.TypeReference).target ? checker.getTypeArguments(type as ts.TypeReference) : [];
    if (checker.isArrayType(type) || checker.isTupleType(type)) {
      for (const item of typeArguments()) walk(item, `${place}[]`, input, above);
      return;
    }
    if (isForeign(type)) {
      const { name } = type.symbol;
      facts.push(`${place}: ${name}`);
      // A schema's arguments are zod's workings. What it accepts is exported as a type.
      if (name.startsWith('Zod')) return;
      for (const [index, each] of typeArguments().entries())
        walk(each, `${place}<${index}>`, input, above);
      return;
    }
    for (const signature of [...type.getCallSignatures(), ...type.getConstructSignatures()]) {
      const required: string[] = [];
      for (const [index, parameter] of signature.parameters.entries()) {
        const declaration = parameter.valueDeclaration as ts.ParameterDeclaration;
        if (!checker.isOptionalParameter(declaration)) required.push(`argument ${index}`);
        walk(checker.getTypeOfSymbol(parameter), `${place}(${index})`, !input, above);
      }
      if (!input) forms.push([`${place}()`, required]);
      walk(signature.getReturnType(), `${place}()`, input, above);
    }
    for (const { type: value } of checker.getIndexInfosOfType(type))
      walk(value, `${place}.*`, input, above);
    const properties = type.getProperties().filter((each) => isOurs(each) && !isPrivate(each));
    for (const variant of variantsOf(type).map((tag) => place + tag)) {
      const required = properties.filter(({ flags }) => !(flags & ts.SymbolFlags.Optional));
      if (input) forms.push([variant, required.map(({ name }) => name)]);
      else facts.push(...required.map(({ name }) => `${variant}.${name} is always there`));
      for (const each of properties)
        walk(checker.getTypeOfSymbol(each), `${variant}.${each.name}`, input, above);
    }
  }

  /** The members of a union are told apart by their `type`. */
  function variantsOf(type: ts.Type): string[] {
    const property = type.getProperty('type');
    const tag = property && checker.getTypeOfSymbol(property);
    const tags = (tag?.isUnion() ? tag.types : [tag]).filter((each) => each?.isStringLiteral());
    return tags.length > 0 ? tags.map((each) => `{${(each as ts.StringLiteralType).value}}`) : [''];
  }

  for (const { name, type } of roots) walk(type, `type ${name}`, INPUTS.test(name), []);
  return [...facts, ...demandsOf(forms)];
}

function isOurs({ declarations = [] }: ts.Symbol): boolean {
  return !declarations.some((each) => each.getSourceFile().fileName.includes('/node_modules/'));
}

function isPrivate({ name, valueDeclaration }: ts.Symbol): boolean {
  const modifiers = valueDeclaration ? ts.getCombinedModifierFlags(valueDeclaration) : 0;
  return (
    name.startsWith('#') || (modifiers & ts.ModifierFlags.NonPublicAccessibilityModifier) !== 0
  );
}

/** A class or interface of the language, or of a dependency. */
function isForeign({ symbol }: ts.Type): boolean {
  const named = ts.SymbolFlags.Class | ts.SymbolFlags.Interface;
  return symbol !== undefined && (symbol.flags & named) !== 0 && !isOurs(symbol);
}
