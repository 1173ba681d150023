const { useWorld, SECOND, HOUR } = require('../host/world');
const { Ledger, keys, numbered } = require('./ledger');

const world = useWorld();

/** Sends single events evenly for a while. Gives how many were not out yet at worst. */
async function flow(aSecond, { seconds = 10, utilization = 0, options } = {}) {
	const ledger = new Ledger(world);
	const workflow = await world.publish(ledger.spec({ options }));
	await world.advance(SECOND);
	world.n8n.process.utilization = utilization;
	let mostBehind = 0;
	for (let sent = 1; sent <= seconds * aSecond; sent++) {
		ledger.happen([`event ${sent}`]);
		await world.advance(SECOND / aSecond);
		mostBehind = Math.max(mostBehind, sent - workflow.items.length);
	}
	await world.advance(SECOND);
	expect(keys(workflow)).toEqual(ledger.log.map((it) => it.key));
	return { executions: workflow.executions.length, mostBehind };
}

it('holds nothing back at five requests a second', async () => {
	expect(await flow(5)).toEqual({ executions: 50, mostBehind: 0 });
});

it('gathers a burst into few executions, for three seconds at most', async () => {
	const { executions, mostBehind } = await flow(20);
	expect(executions).toBeLessThanOrEqual(12);
	expect(mostBehind).toBeLessThanOrEqual(3 * 20);
});

it('does not hold a full batch', async () => {
	expect((await flow(50)).mostBehind).toBeLessThanOrEqual(100);
});

describe('while n8n has no time to spare', () => {
	it('holds nothing back at five requests a second', async () => {
		expect(await flow(5, { utilization: 1 })).toEqual({ executions: 50, mostBehind: 0 });
	});

	it('starts one execution of a burst in five seconds, and the rest when it ends', async () => {
		const { mostBehind } = await flow(100, { seconds: 8, utilization: 1 });
		expect(mostBehind).toBeGreaterThan(800 - 100 - 10);
		expect(mostBehind).toBeLessThanOrEqual(800 - 100);
	});

	it('lets about a thousand events wait at most', async () => {
		const { mostBehind } = await flow(100, { seconds: 16, utilization: 1 });
		expect(mostBehind).toBeLessThanOrEqual(1200);
	});

	it('gives way for 15 seconds at most, however small the executions', async () => {
		const options = { maxItemsPerExecution: 1 };
		const { mostBehind } = await flow(10, { seconds: 40, utilization: 1, options });
		expect(mostBehind).toBeGreaterThan(10 * 10);
		expect(mostBehind).toBeLessThanOrEqual(10 * (15 + 3));
	});
});

describe('with room for 500 items in an execution', () => {
	async function flood(resolveMs) {
		const ledger = new Ledger(world);
		const workflow = await world.publish(ledger.spec({ options: { maxItemsPerExecution: 500 } }));
		await world.advance(SECOND);
		ledger.resolveMs = resolveMs;
		ledger.happen(numbered(1000));
		return () => workflow.executions.map((it) => it.items.length);
	}

	it('starts at once, fills the executions after that, and does not hold the last', async () => {
		const sizes = await flood(100);
		await world.advance(150);
		expect(sizes()).toEqual([100]);
		await world.advance(900);
		expect(sizes()).toEqual([100, 500, 400]);
	});

	it('does not go on filling when the clock of the machine is set back', async () => {
		const sizes = await flood(1400);
		await world.advance(1500);
		world.time.clock.setSystemTime(Date.now() - HOUR);
		await world.advance(1400);
		expect(sizes()).toEqual([100, 100]);
	});

	it('fills one for three seconds at most', async () => {
		const sizes = await flood(1400);
		await world.advance(1400 + 3 * SECOND + 50);
		expect(sizes()).toEqual([100, 200]);
	});
});
