/** The parts that fields play, and the user's say in them. */
import { isOpen } from '../../config/open-keys.js';
import { quoteSome } from '../../events/rejection.js';
import { FIELD_NAMES } from '../../events/settings.js';
import { findColumns } from '../../files/layout.js';
import { Column, columnNames } from '../sample/column.js';
import { isNone, refuseAnswer, type Inquiry, type Open } from '../inquiry.js';

export const ROLES = [...FIELD_NAMES, 'version', 'deleted'] as const;
export type FieldRole = (typeof ROLES)[number];

/** The column that plays a part: undefined if none does. */
export type ColumnChoice = Column | Open | undefined;

export type Roles = { readonly [R in Exclude<FieldRole, 'id'>]?: ColumnChoice } & {
  readonly id?: readonly Column[] | Open;
};

export function chosen(choice: ColumnChoice): Column | undefined {
  return choice instanceof Column ? choice : undefined;
}

export function columnsOf(choice: Roles[FieldRole]): readonly Column[] {
  return choice === undefined || isOpen(choice) ? [] : [choice].flat();
}

export function freeColumns(columns: readonly Column[], roles: Roles): Column[] {
  const taken = new Set(columnNames(Object.values(roles).flatMap(columnsOf)));
  return columns.filter(({ name }) => !taken.has(name));
}

export function columnCalled(columns: readonly Column[], name: string): Column | undefined {
  const header = columns.map((column) => column.name);
  return columns[findColumns(header, name)[0]];
}

/** The column that the user has named for a role: null if they say none, undefined without an answer. */
export function answered(
  role: FieldRole,
  columns: readonly Column[],
  inquiry: Inquiry,
): Column | null | undefined {
  const answers = inquiry.answers(`fields.${role}`);
  const column = answers.flatMap((name) => columnCalled(columns, name) ?? []).at(-1);
  return column ?? (answers.some(isNone) ? null : undefined);
}

export function refuseUnknownFields(columns: readonly Column[], inquiry: Inquiry): void {
  for (const role of ROLES) {
    for (const answer of inquiry.answers(`fields.${role}`)) {
      const names = role === 'id' ? answer.split(',') : [answer];
      if (isNone(answer) || names.every((name) => columnCalled(columns, name))) continue;
      refuseAnswer(
        `fields.${role}`,
        answer,
        `false, or one of ${quoteSome(columnNames(columns), 30)}`,
      );
    }
  }
}
