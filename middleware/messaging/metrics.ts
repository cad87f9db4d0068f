/** The metrics of topics and jobs. The dashboard and the alarms are built from the same names. */
export const MESSAGING_METRICS = {
  published: 'EventsPublished',
  relayed: 'EventsRelayed',
  oldestPending: 'OldestPendingEventSeconds',
  jobsFailed: 'JobsFailed',
} as const
