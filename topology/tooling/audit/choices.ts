// Apart from audit.ts, so that the command line can list them without loading a planted fault.

/** Each fault that an audit can plant, with the method or privacy model that it suits. */
export const FAULTS = {
  'doubled-epsilon': 'any',
  'halved-noise': 'central',
  'no-shuffle': 'local',
  'buffered-shuffle': 'local',
  'partition-shuffle': 'local',
  'device-selection': 'ldp-mean',
} as const;

export type Fault = keyof typeof FAULTS;
