export const SECOND = 1000;
export const MINUTE = 60 * SECOND;
export const HOUR = 60 * MINUTE;
export const DAY = 24 * HOUR;

export const iso = (time: number): string => new Date(time).toISOString();

export const sleep = (ms: number): Promise<void> =>
	new Promise((resolve) => setTimeout(resolve, ms));

/** What is left of a wait. Nothing, where the machine's clock has been set back. */
export const leftOf = (ms: number, since: number): number =>
	Date.now() < since ? 0 : Math.max(0, since + ms - Date.now());

/** Tells what is left of a wait. */
export type Countdown = () => number;

export function countdown(ms: number): Countdown {
	const since = Date.now();
	return () => leftOf(ms, since);
}

/** Up to a tenth shorter, so that triggers that started together drift apart. */
export const jitter = (ms: number): number => ms * (1 - Math.random() / 10);

/** One second after the first failure, doubling from there. */
export const backoff = (failures: number, mostMs: number): number =>
	jitter(Math.min(mostMs, SECOND * 2 ** Math.max(0, failures - 1)));
