/** A Protobuf schema as protobufjs's types, from `.proto` text or from a descriptor in base64. */
import { createRequire } from 'node:module';
import type * as Protobuf from 'protobufjs';
import type * as Descriptors from 'protobufjs/ext/descriptor.js';
import type { SchemaDefinition } from './definition.js';

/** A file's messages and theirs, in the order that a record's message indexes count. */
export interface Outline {
  readonly type: Protobuf.Type | null;
  readonly nested: readonly Outline[];
}

const load = createRequire(import.meta.url);
export const loadProtobuf = (): typeof Protobuf => load('protobufjs') as typeof Protobuf;

const GOOGLE_FILES = ['any', 'duration', 'empty', 'field_mask', 'struct', 'timestamp', 'wrappers'];
/** Serializers register no reference for these, as Confluent's registry has them built in. */
const BUILT_IN = [
  `package confluent.type;
   message Decimal { bytes value = 1; uint32 precision = 2; int32 scale = 3; }`,
  `package google.type;
   message Date { int32 year = 1; int32 month = 2; int32 day = 3; }
   message TimeOfDay { int32 hours = 1; int32 minutes = 2; int32 seconds = 3; int32 nanos = 4; }
   message Decimal { string value = 1; }
   message Money { string currency_code = 1; int64 units = 2; int32 nanos = 3; }
   message LatLng { double latitude = 1; double longitude = 2; }
   message Interval { google.protobuf.Timestamp start_time = 1; google.protobuf.Timestamp end_time = 2; }`,
];
const BUILT_IN_NAME = /^\.?((?:google|confluent)\.\w+)\.(\w+)$/;

export function outlineOf({ text, references }: SchemaDefinition): Outline {
  const protobuf = loadProtobuf();
  const root = new protobuf.Root();
  // It is added first, so that it is all there is in its package.
  const nested = addFile(root, text);
  for (const reference of references) {
    if (!reference.name.startsWith('google/protobuf/')) addFile(root, reference.text);
  }
  addBuiltIns(root);
  // An extension is no field of its message in JSON either. Most declare options.
  for (const part of partsOf(root)) {
    const isExtension = part instanceof protobuf.Field && part.extend !== undefined;
    if (isExtension || part instanceof protobuf.Service) part.parent?.remove(part);
  }
  root.resolveAll();
  return { type: null, nested };
}

function addFile(root: Protobuf.Root, text: string): Outline[] {
  if (/^[\w+/=\s]+$/.test(text)) return addDescriptor(root, Buffer.from(text, 'base64'));
  const { parse, Type } = loadProtobuf();
  const outline = ({ nestedArray }: Protobuf.NamespaceBase): Outline[] =>
    nestedArray.flatMap((type) => (type instanceof Type ? [{ type, nested: outline(type) }] : []));
  const { package: name } = parse(text, root, { keepCase: true });
  return outline(name ? root.define(name) : root);
}

function addDescriptor(root: Protobuf.Root, bytes: Buffer): Outline[] {
  const { Type, Enum } = loadProtobuf();
  const { FileDescriptorProto } = load('protobufjs/ext/descriptor.js') as typeof Descriptors;
  const file = FileDescriptorProto.decode(bytes) as Descriptors.IFileDescriptorProto;
  const context = { keepCase: true, ...editionOf(file) };
  const home = file.package ? root.define(file.package) : root;
  for (const each of file.messageType ?? []) home.add(Type.fromDescriptor(each, context));
  for (const each of file.enumType ?? []) home.add(Enum.fromDescriptor(each, context));
  // A descriptor counts the entries of each map as a message, for which there is no type.
  const outline = (
    parent: Protobuf.NamespaceBase | null,
    messages: readonly Descriptors.IDescriptorProto[] = [],
  ): Outline[] =>
    messages.map(({ name = '', nestedType }) => {
      const type = (parent?.get(name) ?? null) as Protobuf.Type | null;
      return { type, nested: outline(type, nestedType) };
    });
  return outline(home, file.messageType);
}

function editionOf({ syntax, options }: Descriptors.IFileDescriptorProto): {
  edition: string;
  features?: object;
} {
  if (syntax !== 'editions') return { edition: syntax || 'proto2' };
  // Of all features, only these two change what is read. The later editions agree on both.
  const given = (options as { features?: Record<string, number> } | undefined)?.features;
  const features = {
    field_presence: given?.fieldPresence === 2 ? 'IMPLICIT' : 'EXPLICIT',
    message_encoding: given?.messageEncoding === 2 ? 'DELIMITED' : 'LENGTH_PREFIXED',
  };
  return { edition: '2023', features };
}

function addBuiltIns(root: Protobuf.Root): void {
  const { common, parse, Root, Type, Enum } = loadProtobuf();
  const known = new Root();
  for (const file of GOOGLE_FILES)
    known.addJSON(common.get(`google/protobuf/${file}.proto`)?.nested ?? {});
  for (const text of BUILT_IN) parse(`syntax = "proto3"; ${text}`, known, { keepCase: true });
  const add = (fullName: string, part?: Protobuf.ReflectionObject): void => {
    const [, home, name] = BUILT_IN_NAME.exec(fullName) ?? [];
    if (name === undefined || root.define(home).get(name)) return;
    root.define(home).add(part ?? new Type(name));
  };
  for (const part of partsOf(known)) {
    if (part instanceof Type) add(part.fullName, Type.fromJSON(part.name, part.toJSON()));
    else if (part instanceof Enum) add(part.fullName, Enum.fromJSON(part.name, part.toJSON()));
  }
  // Any other built-in type is an empty message, so that the fields beside it can be read.
  for (const part of partsOf(root)) {
    if (!(part instanceof Type)) continue;
    for (const field of part.fieldsArray) if (!part.lookup(field.type)) add(field.type);
  }
}

function partsOf({ nestedArray }: Protobuf.NamespaceBase): Protobuf.ReflectionObject[] {
  const { Namespace } = loadProtobuf();
  return nestedArray.flatMap((part) => [part, ...(part instanceof Namespace ? partsOf(part) : [])]);
}
