/** What people do to a published trigger in the editor. */
const { Watching, providersQuiet, unpublishAll, watchesIn } = require('../watching');

module.exports = (n8n) =>
	describe('in the editor', () => {
		const watchings = [];

		async function published(file) {
			const watching = await Watching.save(n8n, watchesIn(file)[0], 'push');
			watchings.push(watching);
			await watching.workflow.publish();
			await providersQuiet(n8n.sim);
			return watching;
		}

		afterAll(() => unpublishAll(watchings));

		// One after another: n8n keeps all waiting tests in one cache entry, and mixes up those that overlap.
		describe.each(['outlook', 'graph', 'admin', 'chat'])('the %s trigger', (file) => {
			let publishing;
			const shared = () => (publishing ??= published(file));

			it('keeps its place and one subscription when it is renamed and changed', async () => {
				const watching = await shared();
				await watching.deliver(1);
				await watching.workflow.edit((trigger) => {
					trigger.name = 'Renamed';
					trigger.parameters.options.maxItemsPerExecution = 10;
				});
				await providersQuiet(n8n.sim);
				expect(watching.watch.subscriptions()).toHaveLength(1);
				expect((await watching.deliver(1))[0].json.event.via).toBe('push');
				watching.expectEachOnce();
			});

			it('shows a sample in a test, and goes on delivering', async () => {
				const watching = await shared();
				const { watch, workflow } = watching;
				await watching.deliver(1);

				const { status, items } = await (await workflow.test()).finished();
				expect(status).toBe('success');
				expect(items.map(({ json }) => json.event.via)).toEqual(['sample']);

				await providersQuiet(n8n.sim);
				expect(watch.subscriptions()).toHaveLength(1);
				expect((await watching.deliver(1))[0].json.event.via).toBe('push');
			});

			it('listens in a test on request, and cleans up afterwards', async () => {
				const watching = await Watching.save(n8n, watchesIn(file)[0], 'push');
				const { watch, workflow } = watching;
				await workflow.edit(({ parameters }) => (parameters.options.alwaysListen = true));
				const test = await workflow.test();
				const markers = await watching.happen(1);

				const { items } = await test.finished();
				expect(items.map(({ json }) => watch.markerOf(json))).toEqual(markers);
				await providersQuiet(n8n.sim);
				expect(watch.subscriptions()).toEqual([]);
				expect(watch.leftovers?.() ?? []).toEqual([]);
			});
		});

		it('runs the error workflow when the next node fails, and hands the item on in a retry', async () => {
			const errors = await n8n.addErrorWorkflow();
			const watching = await published('admin');
			const { workflow } = watching;
			await workflow.edit((_, { settings }) => (settings.errorWorkflow = errors.id));

			workflow.outlet.answer = { status: 500 };
			const [failed] = await watching.deliver(1);
			const [report] = await errors.outlet.waitFor(1);
			expect(report.json.execution.id).toBe(failed.executionId);

			workflow.outlet.answer = { status: 200 };
			expect((await workflow.retry(failed.executionId)).status).toBe('success');
			expect(workflow.items.map(({ json }) => json)).toEqual([failed.json, failed.json]);
		});
	});
