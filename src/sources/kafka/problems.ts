import type { BaseLogger } from 'pino';

export type Logger = Pick<BaseLogger, 'debug' | 'info' | 'warn' | 'error'>;

/** From the most basic up: a problem in one part usually explains those in the later ones. */
const PARTS = ['brokers', 'group', 'sharing', 'reading'] as const;
type Part = (typeof PARTS)[number];

/** What keeps the source from reading. Each is logged when it appears, not at every retry. */
export class Problems {
  private readonly open = new Map<Part, string>();
  /** Why a partition or a topic cannot be read, by its name. The others still are. */
  private readonly obstacles = new Map<string, string>();

  constructor(private readonly logger: Logger) {}

  raise(part: Part, problem: string): void {
    if (this.open.get(part) !== problem) this.logger.warn(problem);
    this.open.set(part, problem);
  }

  clear(part: Part): void {
    if (this.open.delete(part) && this.open.size === 0) this.logger.info('Kafka can be read again');
  }

  block(name: string, reason: string): void {
    if (this.obstacles.get(name) !== reason)
      this.logger.warn(`Cannot read ${name} for now: ${reason}`);
    this.obstacles.set(name, reason);
  }

  unblock(name: string): void {
    if (this.obstacles.delete(name)) this.logger.info(`Reading ${name} again`);
  }

  /** For what is no longer this replica's to read. */
  forget(name: string): void {
    this.obstacles.delete(name);
  }

  obstacle(name: string): string | null {
    return this.obstacles.get(name) ?? null;
  }

  first(): string | null {
    return PARTS.map((part) => this.open.get(part)).find((problem) => problem) ?? null;
  }
}
