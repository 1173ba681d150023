/**
 * Notices a run of requests to one trigger. An execution costs n8n more than a request does, and
 * Graph drops the events of an endpoint that answers slowly, so in a burst the answers go first.
 */
import { performance } from 'node:perf_hooks';
import { SECOND } from './time';

const BURST = { requests: 8, withinMs: 900 };
const MOST_HOLD_MS = 3 * SECOND;
/** n8n is overloaded when its thread has worked for this share of the time. */
const OVERLOAD = { share: 0.9, overMs: 250 };
const OVERLOADED_START_EVERY_MS = 5 * SECOND;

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
		return Math.max(0, Math.min(this.leftMs(), takenAt + MOST_HOLD_MS - Date.now()));
	}

	/** How long the next execution should leave n8n to its requests, after one at `startedAt`. */
	giveWayMs(startedAt: number): number {
		if (this.leftMs() <= 0 || !this.isOverloaded()) return 0;
		return Math.min(OVERLOAD.overMs, startedAt + OVERLOADED_START_EVERY_MS - Date.now());
	}

	/** Until the burst is over, unless more requests come. */
	private leftMs(): number {
		const [first = 0] = this.latest;
		// The machine's clock may have been set back.
		if (this.latest.length < BURST.requests || Date.now() < first) return 0;
		return first + BURST.withinMs - Date.now();
	}

	private isOverloaded(): boolean {
		const { active, idle, utilization } = performance.eventLoopUtilization(this.load);
		if (active + idle < OVERLOAD.overMs) return this.wasOverloaded;
		this.load = performance.eventLoopUtilization();
		return (this.wasOverloaded = utilization > OVERLOAD.share);
	}
}
