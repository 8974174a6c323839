/** One tenant as a CSV or JSON file gives it, under the file's own column names and not yet validated. */
export interface RawRow {
  /** Where it is in the file, for messages: `line 3` or `entry 2`. */
  readonly place: string;
  readonly cells: readonly (readonly [column: string, value: unknown])[];
  /** Set if the row is malformed, for example with more cells than the header has. */
  readonly problem?: string | undefined;
}
