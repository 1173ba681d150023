/** Every resource by each of its routes. All are published together, so that their waits overlap. */
const pLimit = require('p-limit');
const { Watching, allWatches, providersQuiet, unpublishAll } = require('../watching');

const PUBLISHING_MS = 15 * 60 * 1000;

// Graph's notifications for these name no item: they wake a sweep, which finds it.
const FOUND_BY_SWEEP = new Set(['groupMember', 'driveItem', 'listItem']);

module.exports = (n8n) =>
	describe('every resource', () => {
		const cases = allWatches().flatMap((definition) =>
			definition.routes.map((route) => ({ name: definition.name, route, definition })),
		);
		const states = new Map(cases.map((it) => [it, {}]));

		/** Takes every case through one step. A failure is kept for that case's own test. */
		async function forEachCase(step) {
			// 1.x's SQLite takes one change at a time, and 2.x takes a while over each.
			const limit = pLimit(n8n.line === 1 ? 1 : 5);
			const take = async ([it, state]) => {
				if (!state.error) await step(state, it).catch((error) => (state.error = error));
			};
			await Promise.all([...states].map((it) => limit(take, it)));
		}

		/** The second round takes a later sweep, which must not bring the first round out again. */
		async function deliverTwice(it) {
			const state = states.get(it);
			try {
				if (!state.error) for (const count of [3, 1]) await state.watching.deliver(count);
			} catch (error) {
				state.error = error;
			}
		}

		beforeAll(async () => {
			await forEachCase(async (state, { definition, route }) => {
				state.watching = await Watching.save(n8n, definition, route);
			});
			// Pushed events go first: while any workflow polls, the providers are never quiet.
			for (const turn of ['push', 'poll']) {
				await forEachCase(async ({ watching }, { route }) => {
					if (route === turn) await watching.workflow.publish();
				});
				if (turn === 'push') await providersQuiet(n8n.sim);
				await Promise.all(cases.filter(({ route }) => route === turn).map(deliverTwice));
			}
		}, PUBLISHING_MS);

		afterAll(
			() => unpublishAll([...states.values()].flatMap(({ watching }) => watching ?? [])),
			PUBLISHING_MS,
		);

		it.each(cases)('$name comes out once by $route, and leaves nothing behind', async (it) => {
			const { watching, error } = states.get(it);
			if (error) throw error;
			const { items } = watching.workflow;
			const via = FOUND_BY_SWEEP.has(watching.watch.parameters.resource) ? 'poll' : it.route;
			expect(new Set(items.map(({ json }) => json.event.via))).toEqual(new Set([via]));
			if (it.route === 'push') expect(watching.watch.subscriptions()).not.toEqual([]);

			await watching.workflow.unpublish();
			watching.expectEachOnce();
			expect(watching.watch.subscriptions()).toEqual([]);
			expect(watching.watch.leftovers?.() ?? []).toEqual([]);
		});
	});
