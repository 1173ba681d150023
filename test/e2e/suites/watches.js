/** Every resource by each of its routes. All are published together, so that their waits overlap. */
const { sideBySide } = require('../side-by-side');
const { Watching, allWatches, providersQuiet, unpublishAll } = require('../watching');

// Graph's notifications for these name no item: they wake a sweep, which finds it.
const FOUND_BY_SWEEP = new Set(['groupMember', 'driveItem', 'listItem']);

module.exports = (n8n) =>
	describe('every resource', () => {
		const watchings = [];

		afterAll(() => unpublishAll(watchings));

		// The routes take turns: while any workflow polls, the providers are never quiet.
		for (const route of ['push', 'poll']) {
			const definitions = allWatches().filter(({ routes }) => routes.includes(route));
			if (definitions.length === 0) continue;

			sideBySide(definitions)(
				`$name comes out once by ${route}, and leaves nothing behind`,
				async (definition) => {
					const watching = await Watching.save(n8n, definition, route);
					watchings.push(watching);
					return watching;
				},
				({ workflow }) => workflow.publish(),
				() => route === 'push' && providersQuiet(n8n.sim),
				// The second round takes a later sweep, which must not bring the first round out again.
				async (watching) => {
					for (const count of [3, 1]) await watching.deliver(count);
				},
				async (watching) => {
					const { watch, workflow } = watching;
					const via = FOUND_BY_SWEEP.has(watch.parameters.resource) ? 'poll' : route;
					expect(new Set(workflow.items.map(({ json }) => json.event.via))).toEqual(new Set([via]));
					if (route === 'push') expect(watch.subscriptions()).not.toEqual([]);

					await workflow.unpublish();
					watching.expectEachOnce();
					expect(watch.subscriptions()).toEqual([]);
					expect(watch.leftovers?.() ?? []).toEqual([]);
				},
			);
		}
	});
