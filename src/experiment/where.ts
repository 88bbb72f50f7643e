export type Scalar = string | number | boolean;

/** What must hold of one field of an event. */
export interface FieldTest {
  readonly path: string;
  readonly oneOf?: readonly Scalar[];
  readonly not?: readonly Scalar[];
  readonly gt?: number;
  readonly gte?: number;
  readonly lt?: number;
  readonly lte?: number;
  readonly exists?: boolean;
}

/** All of them must hold. Ascending in `path`. */
export type Where = readonly FieldTest[];
