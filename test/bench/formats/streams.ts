/** One seeded run of orders, as each kind of stream carries it. Assignments are JSON in all. */
import { createRandom, lognormal, type Random } from '../../../src/simulation/random.js';
import { experimentSettings } from '../../integration/orders.js';
import { cityExperiment } from '../../support/city.js';
import { avroFormat, protobufFormat } from '../../support/registry/wire.js';

export const ZONES = 100;
const RECORDS_PER_PERIOD = 15_000;

interface Order {
  readonly id: string;
  readonly unit: string;
  /** Epoch milliseconds. */
  readonly time: number;
  readonly revenue: number;
  readonly wait: number;
}

export interface Stream {
  readonly name: string;
  readonly sources?: readonly object[];
  /** Gives the function that makes each order's record, in turn. It may give another's instead. */
  writer(random: Random): (order: Order) => { key: string; value: Buffer };
}

const json = ({ id, unit, time, revenue, wait }: Order, more?: object) => ({
  key: unit,
  value: Buffer.from(
    JSON.stringify({ id, unit, timestamp: new Date(time).toISOString(), revenue, wait, ...more }),
  ),
});

const avro = avroFormat({
  type: 'record',
  name: 'Order',
  fields: [
    { name: 'id', type: 'string' },
    { name: 'unit', type: 'string' },
    { name: 'timestamp', type: { type: 'long', logicalType: 'timestamp-millis' } },
    { name: 'revenue', type: { type: 'bytes', logicalType: 'decimal', precision: 9, scale: 2 } },
    { name: 'wait', type: ['null', 'double'] },
  ],
});
const protobuf = protobufFormat(
  `syntax = "proto3";
   import "google/protobuf/timestamp.proto";
   message Order {
     string id = 1; string unit = 2; google.protobuf.Timestamp timestamp = 3;
     double revenue = 4; optional double wait = 5;
   }`,
  'Order',
);
export const SCHEMAS = new Map(
  [avro, protobuf].map(({ definition }, index) => [index + 1, definition]),
);

export const ORDERS: Stream = { name: 'plain JSON orders', writer: () => json };

export const OTHERS: readonly Stream[] = [
  {
    name: 'Avro',
    writer: () => (order) => {
      const revenue = Buffer.alloc(3);
      revenue.writeIntBE(Math.round(100 * order.revenue), 0, 3);
      return {
        key: order.unit,
        value: avro.write(1, { ...order, timestamp: order.time, revenue }),
      };
    },
  },
  {
    name: 'Protobuf',
    writer: () => (order) => {
      const timestamp = {
        seconds: Math.floor(order.time / 1000),
        nanos: 1e6 * (order.time % 1000),
      };
      return { key: order.unit, value: protobuf.write(2, { ...order, timestamp }) };
    },
  },
  {
    name: '`where` drops nine in ten',
    sources: [{ where: { event: 'Order' } }, { where: { treatment: { exists: true } } }],
    writer: (random) => (order) =>
      json(order, { event: random.integer(10) === 0 ? 'Order' : 'Quote' }),
  },
  {
    name: 'Versioned ids, one record in five an update',
    sources: [{ where: { treatment: { exists: true } } }, { fields: { version: 'version' } }],
    writer(random) {
      const orders: Order[] = [];
      const versions: number[] = [];
      return (order) => {
        if (orders.length === 0 || random.integer(5) > 0) {
          orders.push(order);
          versions.push(1);
          return json(order, { version: 1 });
        }
        // Most updates are to the last hour's orders. One in a hundred, a refund, is to the last two days'.
        const periods = random.integer(100) === 0 ? 96 : 2;
        const reach = Math.min(orders.length, Math.round(0.8 * periods * RECORDS_PER_PERIOD));
        const at = orders.length - 1 - random.integer(reach);
        return json({ ...orders[at], revenue: order.revenue }, { version: ++versions[at] });
      };
    },
  },
];

/** An analytics event, with the context that a tracking library adds. */
export const LARGE: Stream = {
  name: 'Events of 1 kB',
  writer: (random) => (order) => {
    const token = () => random.integer(2 ** 31).toString(16) + random.integer(2 ** 31).toString(16);
    const context = {
      app: { name: 'Marketplace', version: '8.41.0', build: 84_100 },
      device: { id: token(), manufacturer: 'Example', model: 'Phone 12', type: 'android' },
      library: { name: 'analytics-android', version: '4.11.3' },
      screen: { width: 1080, height: 2400, density: 2.625 },
      location: { latitude: 52 + random.uniform(), longitude: 13 + random.uniform() },
      campaign: { source: 'newsletter', medium: 'email', name: 'spring-offers' },
      locale: 'en-GB',
      userAgent:
        'Mozilla/5.0 (Linux; Android 14; Phone 12) AppleWebKit/537.36 Mobile Safari/537.36',
    };
    const items = Array.from({ length: 3 }, () => ({
      sku: token(),
      name: 'An item from the menu',
      price: random.integer(2000) / 100,
      quantity: 1 + random.integer(3),
    }));
    return json(order, { userId: token(), sessionId: token(), messageId: token(), context, items });
  },
};

/** So many records in all, a period at a time. */
export function* recordsOf(stream: Stream, count: number) {
  const { units, periods } = cityExperiment(ZONES, experimentSettings(ZONES));
  const [start, length] = [periods.start!, periods.length!];
  const random = createRandom(1, 'orders');
  const write = stream.writer(createRandom(1, stream.name));
  const amount = (mean: number) => Math.round(100 * mean * lognormal(random, 0.4)) / 100;
  for (let period = 0; period * RECORDS_PER_PERIOD < count; period++) {
    const from = start + period * length;
    const timestamp = new Date(from).toISOString();
    const records = units.map(({ id: unit }) => ({
      key: unit,
      value: Buffer.from(JSON.stringify({ unit, timestamp, treatment: random.integer(2) })),
    }));
    for (let at = records.length; at < RECORDS_PER_PERIOD; at++) {
      const time = from + Math.floor((length * at) / RECORDS_PER_PERIOD);
      const { id: unit } = units[random.integer(ZONES)];
      records.push(
        write({ id: `order-${period}-${at}`, unit, time, revenue: amount(20), wait: amount(8) }),
      );
    }
    yield records.slice(0, count - period * RECORDS_PER_PERIOD);
  }
}
