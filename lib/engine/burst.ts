/**
 * Notices a run of requests to one trigger. An execution costs n8n more than a request does, and
 * Graph drops the events of an endpoint that answers slowly, so in a burst the answers go first.
 */
import { performance } from 'node:perf_hooks';
import { leftOf, SECOND } from './time';

const BURST = { requests: 8, withinMs: 900 };
const MOST_HOLD_MS = 3 * SECOND;
/** n8n is overloaded when its thread has worked for this share of the time. */
const OVERLOAD = { share: 0.9, overMs: 250 };
/** Executions then start this far apart, until the oldest event has given way for `mostMs`. */
const GIVE_WAY = { apartMs: 5 * SECOND, mostMs: 15 * SECOND };

export class Burst {
	private readonly latest: number[] = [];
	private load = performance.eventLoopUtilization();
	private wasOverloaded = false;
	private givingWaySince?: number;

	/** A request was stored. */
	note(): void {
		if (this.latest.push(Date.now()) > BURST.requests) this.latest.shift();
	}

	/** How much longer a feed should wait for a full batch, when it last took one at `takenAt`. */
	holdMs(takenAt: number): number {
		return Math.min(this.leftMs(), leftOf(MOST_HOLD_MS, takenAt));
	}

	/** How long the next execution should leave n8n to its requests, after one at `startedAt`. */
	giveWayMs(startedAt: number): number {
		if (this.leftMs() === 0 || !this.isOverloaded()) return 0;
		this.givingWaySince ??= Date.now();
		return Math.min(
			OVERLOAD.overMs,
			leftOf(GIVE_WAY.apartMs, startedAt),
			leftOf(GIVE_WAY.mostMs, this.givingWaySince),
		);
	}

	/** No event waits for an execution. */
	caughtUp(): void {
		this.givingWaySince = undefined;
	}

	/** Until the burst is over, unless more requests come. */
	private leftMs(): number {
		return this.latest.length < BURST.requests ? 0 : leftOf(BURST.withinMs, this.latest[0] ?? 0);
	}

	private isOverloaded(): boolean {
		const { active, idle, utilization } = performance.eventLoopUtilization(this.load);
		if (active + idle < OVERLOAD.overMs) return this.wasOverloaded;
		this.load = performance.eventLoopUtilization();
		return (this.wasOverloaded = utilization > OVERLOAD.share);
	}
}
