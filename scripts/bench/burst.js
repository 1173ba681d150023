const { CEILING, ours, race, webhookNode, yardstick } = require('./contestants');
const { interleave, printTable, verdict } = require('./measure');

const TARGETS = { 1: { answers: 0.7, items: 3 }, 2: { answers: 0.95, items: 1.3 } };

module.exports = async function burst(n8n, { rounds, quick }) {
	const trigger = await ours(n8n);
	const [model] = await trigger.requests(1);
	const webhook = await yardstick(n8n, webhookNode(), model);
	const ceiling = await yardstick(n8n, CEILING, model);
	// n8n does less for a node of version 1.1, which ours has: see nodes/shared/common.ts.
	const raised = await yardstick(n8n, { ...CEILING, typeVersion: 1.1 }, model);
	const contestants = (count) => {
		const run = (it, requests, items) => async () =>
			race(n8n, it, await it.requests(requests), { connections: 50, items });
		// A ceiling builds up no backlog, so its rate shows sooner.
		const fewer = Math.min(count, 500);
		return {
			ours: run(trigger, count, count),
			'Webhook node': run(webhook, count, count),
			ceiling: run(ceiling, fewer, 0),
			'ceiling at version 1.1': run(raised, fewer, 0),
		};
	};
	await interleave(1, contestants(50));
	const results = await interleave(rounds, contestants(quick ? 300 : 2000));
	printTable(results);

	const { answers, items } = TARGETS[n8n.line];
	const ratio = (figure, other) => results.ours[figure] / results[other][figure];
	for (const it of ['ceiling', 'ceiling at version 1.1']) {
		verdict(`Answers, to the rate of the ${it}`, ratio('answers/s', it), { least: answers });
	}
	verdict("Items out, to the Webhook node's rate", ratio('items/s', 'Webhook node'), {
		least: items,
	});
};
