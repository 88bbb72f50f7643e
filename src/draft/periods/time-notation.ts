import { IANAZone } from 'luxon';
import { Rejection } from '../../events/rejection.js';
import { TimeZone } from '../../events/values/time-zone.js';
import { parseTimestamp } from '../../events/values/timestamp.js';
import { offsetAt } from '../../experiment/clock-changes.js';
import { refuseAnswer, type Inquiry } from '../inquiry.js';

/** Reads and writes a draft's times. Where none has an offset, all are kept as the wall clock shows them. */
export class TimeNotation {
  readonly zone: string | undefined;
  private readonly timeZone: TimeZone;

  constructor(
    readonly isWall: boolean,
    private readonly inquiry: Inquiry,
  ) {
    this.zone = inquiry.answer('periods.timezone');
    if (this.zone !== undefined && !IANAZone.isValidZone(this.zone)) {
      refuseAnswer('periods.timezone', this.zone, 'a time zone such as UTC or Europe/Berlin');
    }
    this.timeZone = new TimeZone(this.zone ?? 'UTC');
  }

  ofLocal(wall: number): number {
    return this.isWall ? wall : this.timeZone.earlier(wall);
  }

  read(key: string, text: string): number {
    const stamp = parseTimestamp(text, null);
    if (stamp instanceof Rejection || /^[\d.-]{1,7}$/.test(text)) {
      refuseAnswer(key, text, 'a time such as 2026-03-02T00:00:00Z');
    }
    if (stamp.kind !== 'instant') return this.ofLocal(stamp.time);
    return stamp.time + (this.isWall ? offsetAt(this.zone ?? 'UTC', stamp.time) : 0);
  }

  answered(key: string): number | undefined {
    const answer = this.inquiry.answer(key);
    return answer === undefined ? undefined : this.read(key, answer);
  }

  write(time: number, zone?: string): string {
    const wall = zone === undefined ? time : time + offsetAt(zone, time);
    const text = new Date(wall).toISOString().replace('.000', '');
    return this.isWall || zone !== undefined ? text.replace('Z', '') : text;
  }
}
