import pLimit from 'p-limit';
import { feedsWithNotices } from '../store/inbox';
import { outboxLength } from '../store/outbox';
import { listWakeups, removeWakeups, type StoredWakeup } from '../store/wakeups';
import { Burst } from './burst';
import { CredentialWatch } from './credential-watch';
import { discover } from './discovery';
import type { Fault } from './fault';
import { type FeedHost, FeedRun } from './feed-run';
import { HEARTBEAT_MS } from './heartbeat';
import { keepHouse } from './housekeeping';
import { type Failure, Job, type Wait } from './job';
import { type Emit, Offering } from './offering';
import { type Recovery, recoveryFrom } from './recovery';
import { gapIn, queueReport } from './reports';
import { type Route, unlisted } from './subscribe';
import { ACCOUNT_CHANGED } from './sweep';
import { Superseded, type Tenure } from './tenure';
import { HOUR, jitter, MINUTE } from './time';

const CALLS_AT_ONCE = 8;
const LONG_OUTBOX = 1000;

export interface RunHost {
	emit: Emit;
	/** Tells of a fault when the store cannot carry the report. */
	alarm(fault: Fault): void;
	superseded(): void;
}

/** A trigger at work: the jobs that it has once, and those of each feed. */
export class Run implements FeedHost {
	readonly limit = pLimit(CALLS_AT_ONCE);
	readonly burst = new Burst();
	private readonly feeds = new Map<string, FeedRun>();
	private readonly offers: Offering;
	private readonly credential: CredentialWatch;
	private readonly discovering = new Job(
		() => this.discoverTurn(),
		(failure) => this.recoverDiscovery(failure),
	);
	private readonly inspecting = this.job(() => this.inspectTurn());
	private readonly offering = this.job(() => this.offers.turn());
	private readonly housekeeping = this.job(() => this.housekeepingTurn());
	private readonly stopListening: () => void;
	private noticedStamps = new Set<string>();
	private isHeldBack = false;
	private stopped = false;

	constructor(
		readonly tenure: Tenure,
		private readonly host: RunHost,
		/** What the publishing has just arranged, by feed. */
		private readonly routes = new Map<string, Route>(),
	) {
		this.credential = new CredentialWatch(tenure.trigger.access);
		const emit: Emit = (offer) => {
			this.credential.noteEvents();
			return this.stopped ? new Promise(() => {}) : host.emit(offer);
		};
		this.offers = new Offering(tenure.trigger, tenure.store, {
			emit,
			ended: () => this.offering.wake(),
			// A long outbox stops the fetching too, which would only add to the wait.
			isPressed: () => !this.isHeldBack && this.burst.overloads(),
		});
		this.stopListening = tenure.store.listen(tenure.trigger.id, (topic) => {
			if (topic === 'inbox') this.burst.note();
			if (topic === 'claim') this.offering.wake();
			if (topic === 'inbox' || this.isHeldBack) this.inspecting.wake();
		});
		this.discovering.wake();
		this.offering.wake();
		this.housekeeping.wake(jitter(HOUR) / 4);
	}

	async stop(): Promise<void> {
		this.stopped = true;
		this.stopListening();
		this.credential.stop();
		for (const job of [this.inspecting, this.offering, this.housekeeping]) void job.stop();
		await Promise.all([this.discovering.stop(), this.stopFeeds(() => true)]);
	}

	stored(): void {
		this.offering.wake();
		this.inspecting.wake();
	}

	async outboxIsFull(): Promise<boolean> {
		const { store, trigger } = this.tenure;
		const length = await store.read((db) => outboxLength(db, trigger.id));
		this.isHeldBack = length >= Math.max(LONG_OUTBOX, 2 * this.offers.size);
		return this.isHeldBack;
	}

	async recover(failure: Failure): Promise<Recovery> {
		const { access, settings } = this.tenure.trigger;
		const recovery = recoveryFrom(failure, settings.checkIntervalMs);
		if (failure.error instanceof Superseded) this.host.superseded();
		else if (failure.error === ACCOUNT_CHANGED) this.discovering.wake();
		else if (recovery.isLasting) {
			// The cure may be a changed credential.
			access.forget();
			await this.report(recovery.fault);
		}
		return recovery;
	}

	private async report(fault: Fault): Promise<void> {
		if (fault.facts.code.startsWith('STORE_')) return this.host.alarm(fault);
		// Where this fails the store is at fault, which the next turn of any job finds.
		await this.tenure
			.commit((db) => queueReport(db, this.tenure.trigger, fault.facts))
			.catch(() => {});
		this.offering.wake();
	}

	private job(turn: () => Promise<Wait>): Job {
		return new Job(turn, async (failure) => (await this.recover(failure)).waitMs);
	}

	private async discoverTurn(): Promise<Wait> {
		const { tenure } = this;
		this.credential.forgetIfDue();
		const { feeds, faults } = await discover(tenure, (it) => this.stopFeeds(it));
		if (this.stopped) return undefined;
		for (const feed of feeds) {
			const running = this.feeds.get(feed.id);
			if (running) running.feed = feed;
			else this.feeds.set(feed.id, new FeedRun(this, feed, this.routes.get(feed.id)));
		}
		this.routes.clear();
		this.inspecting.wake();

		const lasting = faults.filter((it) => it.kind !== 'retry');
		for (const fault of lasting) await this.report(fault);
		const fault = lasting[0]?.message ?? null;
		if ((await tenure.row()).fault !== fault) await tenure.commit(undefined, { fault });
		await this.warn();
		const passing = faults.find((it) => it.kind === 'retry');
		if (passing) throw passing;
		const intervals = [...this.feeds.values()].map((it) => it.sweepEveryMs);
		return jitter(intervals.length > 0 ? Math.min(...intervals) : MINUTE);
	}

	private async warn(): Promise<void> {
		const { trigger } = this.tenure;
		for (const { facts, dueAt } of (await trigger.source.warnings?.()) ?? []) {
			await this.tenure.commit((db) => queueReport(db, trigger, facts, dueAt));
			this.offering.wake();
		}
	}

	/** Keeps a fault of the whole trigger for the `status` command. */
	private async recoverDiscovery(failure: Failure): Promise<number> {
		const { fault, isLasting, waitMs } = await this.recover(failure);
		if (isLasting) await this.tenure.commit(undefined, { fault: fault.message }).catch(() => {});
		return waitMs;
	}

	private async stopFeeds(isRetired: (feed: string) => boolean): Promise<void> {
		const retired = [...this.feeds].filter(([id]) => isRetired(id));
		for (const [id] of retired) this.feeds.delete(id);
		await Promise.all(retired.map(([, it]) => it.stop()));
	}

	/** Wakes the jobs for which something waits in the store. */
	private async inspectTurn(): Promise<Wait> {
		const { store, trigger } = this.tenure;
		for (const id of await store.read((db) => feedsWithNotices(db, trigger.id))) {
			this.feeds.get(id)?.resolving.wake();
		}
		const stored = await store.read((db) => listWakeups(db, trigger.id));
		const wakeups = stored.filter((it) => this.feeds.has(it.feed));
		// Notes for `reconcile` stay stored until it has succeeded. Every start sweeps anyway.
		for (const { feed, kind, stamp } of wakeups) {
			if (kind === 'reconcile' && !this.noticedStamps.has(stamp)) {
				this.feeds.get(feed)?.subscribing.wake();
			}
		}
		this.noticedStamps = new Set(wakeups.map((it) => it.stamp));
		await this.startSweeps(wakeups.filter((it) => it.kind !== 'reconcile'));

		if ((await this.tenure.row()).beat_at < Date.now() - HEARTBEAT_MS / 2)
			await this.tenure.commit();
		return jitter(HEARTBEAT_MS / 2);
	}

	private async startSweeps(wakeups: StoredWakeup[]): Promise<void> {
		if (wakeups.length === 0) return;
		const { trigger } = this.tenure;
		await this.tenure.commit(async (db) => {
			await removeWakeups(db, trigger.id, wakeups);
			for (const { feed: id, kind } of wakeups) {
				const run = this.feeds.get(id);
				if (!run) continue;
				if (kind === 'missed' && unlisted(run.feed)) {
					const reason = `the provider did not deliver them, and polling cannot find ${unlisted(run.feed)}`;
					await queueReport(
						db,
						trigger,
						gapIn(run.feed, { from: run.pushedAt, to: Date.now(), reason }),
					);
				}
				run.sweepNow();
			}
		});
		this.offering.wake();
	}

	private async housekeepingTurn(): Promise<Wait> {
		await keepHouse(this.tenure);
		return jitter(HOUR);
	}
}
