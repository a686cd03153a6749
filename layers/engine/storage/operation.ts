/** What a row does to the older rows with its key. The numbers are stored. */
export const Operation = {
  replace: 0,
  /** Replaces only the fields for which it has a value. */
  patch: 1,
  delete: 2,
} as const;
