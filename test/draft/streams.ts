/** One marketplace, written as each kind of stream would have it. */
import { createRandom } from '../../src/simulation/random.js';
import { iso, MINUTE, panel, START, ZONES } from './support.js';

const LENGTH = 30 * MINUTE;

export function marketplace(seed: number, periods = 40) {
  const random = createRandom(seed, 'marketplace');
  let next = 1000;
  const cells = panel(periods, (zone, period) => {
    const treated = random.uniform() < 0.5;
    const begins = START + period * LENGTH;
    const orders = Array.from({ length: random.integer(5) }, () => ({
      id: next++,
      zone,
      time: begins + random.integer(LENGTH),
      total: (500 + random.integer(treated ? 3000 : 5000)) / 100,
      user: `user-${random.integer(300)}`,
      isCancelled: random.uniform() < 0.15,
    }));
    return { zone, begins, treated, orders };
  });
  const orders = cells.flatMap((cell) => cell.orders);
  /** The Horvitz-Thompson estimate under fair coins, of the orders that count. */
  const effectOf = (counts: (order: Order) => boolean = () => true) =>
    cells.reduce((sum, { treated, orders }) => {
      const revenue = orders.filter(counts).reduce((all, { total }) => all + total, 0);
      return sum + (treated ? 2 : -2) * revenue;
    }, 0) /
    (periods * ZONES.length);
  return { cells, orders, effectOf };
}

export type Marketplace = ReturnType<typeof marketplace>;
interface Order {
  isCancelled: boolean;
}

/** Carts have a total too, and treated zones fill more of them. Some calls are sent twice. */
export function segment({ cells, orders }: Marketplace): object[] {
  let calls = 0;
  const call = (type: string, time: number, userId: string, rest: object) => ({
    type,
    messageId: `ajs-${(++calls * 7919).toString(16)}`,
    userId,
    anonymousId: `anon-${userId}`,
    context: { library: { name: 'analytics-node', version: '2.1.0' }, screen: { width: calls } },
    originalTimestamp: iso(time - 900),
    sentAt: iso(time + 4000),
    receivedAt: iso(time + 5000),
    timestamp: iso(time),
    version: 2,
    ...rest,
  });
  const track = (event: string, time: number, user: string, properties: object) =>
    call('track', time, user, { event, properties });
  const all = [
    ...cells.flatMap(({ zone, begins, treated }) => [
      track('Experiment Viewed', begins, 'scheduler', {
        zone,
        experiment_id: 'surge',
        variation_id: treated ? 8812 : 8811,
        variation_name: treated ? 'dynamic' : 'control',
      }),
      ...(treated ? [track('Cart Viewed', begins + MINUTE, 'user-1', { zone, total: 90.5 })] : []),
    ]),
    ...orders.flatMap(({ id, zone, time, total, user }) => [
      call('page', time, user, { name: 'Checkout', properties: { zone, path: '/checkout' } }),
      call('identify', time, user, { traits: { age: id % 60 } }),
      track('Order Completed', time, user, {
        order_id: `o-${id}`,
        zone,
        total,
        currency: 'EUR',
        products: [{ sku: 'a', price: total }],
      }),
    ]),
  ];
  return [...all, ...all.filter((_, index) => index % 17 === 0)];
}

/** In the structured mode. The unit is each event's subject. */
export function cloudEvents({ cells, orders }: Marketplace) {
  let count = 0;
  const event = (type: string, subject: string, time: number, data: object) => ({
    specversion: '1.0',
    id: `e-${count++}`,
    source: `/${type.split('.')[0]}`,
    type: `com.example.${type}`,
    subject,
    time: iso(time),
    datacontenttype: 'application/json',
    data,
  });
  return [
    ...cells.map(({ zone, begins, treated }) =>
      event('pricing.assigned', zone, begins, { variant: treated ? 'treatment' : 'control' }),
    ),
    ...orders.flatMap(({ id, zone, time, total }) => [
      event('cart.updated', zone, time, { amount: total + 1 }),
      event('order.placed', zone, time, { orderId: id, amount: total }),
    ]),
  ];
}

export function flags({ cells }: Marketplace) {
  return cells.map(({ zone, begins, treated }) => ({
    region: zone,
    valid_from: iso(begins),
    arm: treated ? 'on' : 'off',
  }));
}

/** Each order is placed at another total and corrected. A cancelled one is then marked, or deleted. */
export function debezium({ orders }: Marketplace, timeOf: (time: number) => unknown = iso) {
  let lsn = 5000;
  return orders.flatMap(({ id, zone, time, total, isCancelled }) => {
    const change = (op: string, before: object | null, after: object | null) => ({
      key: { order_no: id },
      value: { before, after, op, ts_ms: START, source: { table: 'orders', lsn: lsn++ } },
    });
    const row = (status: string, amount: number) => ({
      order_no: id,
      zone_name: zone,
      created_at: timeOf(time),
      updated_at: timeOf(time + (lsn % 90) * MINUTE),
      status,
      total: amount.toFixed(2),
    });
    const changes = [
      change('c', null, row('placed', total + 20)),
      change('u', null, row('paid', total)),
    ];
    if (!isCancelled) return changes;
    const last =
      id % 2 ? change('u', null, row('cancelled', total)) : change('d', { order_no: id }, null);
    return [...changes, last];
  });
}
