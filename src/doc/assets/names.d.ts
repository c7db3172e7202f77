/** A row of the `names.js` that is written beside the pages. */
type OrcaName = [name: string, kind: string, file: string, address: string, type: string];

declare const ORCA_NAMES: OrcaName[];
