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

export class Burst {
	private readonly latest: number[] = [];
	private load = performance.eventLoopUtilization();
	private wasOverloaded = false;

	/** A request was stored. */
	note(): void {
		if (this.latest.push(Date.now()) > BURST.requests) this.latest.shift();
	}

	/** How much longer a feed should wait for a full batch, when it last took one at `takenAt`. */
	holdMs(takenAt: number): number {
		return Math.min(this.leftMs(), leftOf(MOST_HOLD_MS, takenAt));
	}

	/** Whether a burst is going on, and n8n has no time to spare in it. */
	overloads(): boolean {
		return this.leftMs() > 0 && this.isOverloaded();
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
