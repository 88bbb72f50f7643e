import { describe, expect, it } from 'vitest';
import { errorOf } from '../../../src/sources/kafka/errors.js';
import { mergeViews, type View } from '../../../src/sources/kafka/topology.js';

function view(
  address: string,
  brokers: string,
  id: string | null,
  leader: string,
  epoch: number,
): View {
  const partitions = id
    ? [{ partition: 0, leader, epoch, replicas: [...brokers], replicasDown: 0 }]
    : [];
  return {
    address,
    brokers: [...brokers],
    topics: [{ topic: 'events', id, error: errorOf(id ? 0 : 3), partitions }],
  };
}

describe("the brokers' views", () => {
  const stale = view('a', 'abc', 'old', 'a', 4);

  it.each([
    ['a later epoch', view('b', 'abc', 'old', 'b', 5), [{ leader: 'b', epoch: 5 }]],
    ['a re-created topic', view('b', 'bc', 'new', 'b', 0), [{ leader: 'b', topicId: 'new' }]],
    ['a deleted topic', view('b', 'bc', null, 'b', 0), []],
  ])('give %s, whether or not a stale broker answers first', (_, fresh, leads) => {
    expect(mergeViews([stale, fresh], ['events']).leads).toMatchObject(leads);
    expect(mergeViews([fresh, stale], ['events']).leads).toMatchObject(leads);
  });
});
