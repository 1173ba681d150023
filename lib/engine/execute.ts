/** n8n's `execute()`: download, then claim, and hand on only what was won. */
import type { IExecuteFunctions, INodeExecutionData } from 'n8n-workflow';
import { openStore } from '../store/open';
import { claim } from '../store/outbox';
import { randomId } from '../store/values';
import { toFault, toNodeError } from './errors';
import { broken, type FaultFacts } from './fault';
import { type ReadyEvent, toItem } from './item';
import { type Offer, unwrapOffer } from './offer';
import type { DownloadTools, Source, SourceFactory } from './source';
import { backoff, SECOND, sleep } from './time';
import { identify, readSource } from './trigger';

/** A claim whose answer was lost may have been made, so it is worth asking again for long. */
const CLAIM_TRIES = 30;

type Prepared = { items: INodeExecutionData[] } | { report: FaultFacts } | undefined;

export async function handOn(
	context: IExecuteFunctions,
	factory: SourceFactory,
): Promise<INodeExecutionData[][]> {
	try {
		const offer = unwrapOffer(context.getInputData()[0]?.json);
		const prepared = await prepare(context, factory, offer);
		const items: INodeExecutionData[][] = [];
		for (const it of await keepWon(context, offer, prepared)) {
			if (it && 'report' in it) throw broken(it.report);
			if (it) items.push(it.items);
		}
		return [items.flat()];
	} catch (error) {
		const node = context.getNode();
		const fault = toFault(error);
		const stops = !node.continueOnFail && (node.onError ?? 'stopWorkflow') === 'stopWorkflow';
		if (stops) throw toNodeError(node, fault.facts);
		// After a throw n8n would pass on the node's input: the offer, with its unclaimed events.
		return [[{ json: { error: fault.message }, pairedItem: { item: 0 } }]];
	}
}

/** Undefined for an event whose files cannot be had yet. It stays unclaimed, and is offered again. */
async function prepare(
	context: IExecuteFunctions,
	factory: SourceFactory,
	{ parcels, lastTry }: Offer,
): Promise<Prepared[]> {
	let source: Source | undefined;
	const tools: DownloadTools = {
		keep: (content, name, type) => context.helpers.prepareBinaryData(content, name, type),
		lastTry,
	};

	async function withFiles(ready: ReadyEvent): Promise<Prepared> {
		try {
			source ??= await readSource(context, factory, (it) => context.getNodeParameter(it, 0));
			const downloads = await source.download?.(
				{ fields: ready.fields, files: ready.files },
				tools,
			);
			return { items: (downloads ?? [ready]).map((it) => toItem(ready, it)) };
		} catch (error) {
			identify(context).log('warn', `Files could not be downloaded. ${toFault(error).message}`);
			return lastTry ? { items: [toItem(ready, { ...ready, incomplete: true })] } : undefined;
		}
	}

	const prepared: Prepared[] = [];
	for (const parcel of parcels) {
		if ('report' in parcel) prepared.push(parcel);
		else if (parcel.ready.files === undefined) prepared.push({ items: [toItem(parcel.ready)] });
		else prepared.push(await withFiles(parcel.ready));
	}
	return prepared;
}

async function keepWon(
	context: IExecuteFunctions,
	offer: Offer,
	prepared: Prepared[],
): Promise<Prepared[]> {
	if (!offer.claim) return prepared;
	const { tickets } = offer.claim;
	const asked = {
		triggerId: identify(context).id,
		offer: offer.claim.offer,
		tickets: tickets.filter((_, index) => prepared[index] !== undefined),
		// With this setting n8n runs the node again within the execution, and keeps the last result.
		claimant: context.getNode().retryOnFail ? context.getExecutionId() : randomId(),
		isRetry: context.getMode() === 'retry',
	};
	for (let tries = 1; ; tries++) {
		try {
			const store = await openStore();
			const won = await store.write(async (db, announce) => {
				await announce(asked.triggerId, 'claim');
				return new Set(await claim(db, asked));
			});
			return prepared.filter((_, index) => won.has(tickets[index] ?? ''));
		} catch (error) {
			if (toFault(error).kind !== 'retry' || tries === CLAIM_TRIES) throw error;
			await sleep(backoff(tries, 10 * SECOND));
		}
	}
}
