/** The library. Everything exported here is documented in docs/library.md, and stays. */

export type { Config } from './config/config.js';
export { loadConfig, type LoadOptions } from './config/load.js';
export type { ConfigInput } from './config/schema/config.js';
export type { Role } from './experiment/experiment.js';
export { InputError } from './experiment/input-error.js';

export type {
  ArmDecision,
  Average,
  Check,
  Decision,
  ExperimentReport,
  ExperimentSummary,
  Finding,
  Interval,
  PeriodEstimate,
  Report,
  Result,
  ResultSummary,
  Verdict,
} from './estimators/report.js';
export { analyzeEvents, analyzeFiles, type AnalyzeOptions } from './monitor/analyze.js';

export type { ExperimentUpdate, IngestResult, Monitor } from './monitor/monitor.js';
export { startMonitor, type MonitorOptions } from './monitor/start.js';
export { startService, type Service, type ServiceOptions } from './server/service.js';

export type { Arm, Assignment } from './schedule/assigner.js';
export { createSchedule, type Schedule, type ScheduleOptions } from './schedule/schedule.js';

export {
  assignmentSchema,
  eventSchema,
  outcomeSchema,
  type AssignmentEvent,
  type OutcomeEvent,
  type SwitchwatchEvent,
} from './events/schema.js';
