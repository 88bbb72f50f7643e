"""Writes events to Kafka with Confluent's serializers, in one format after another.

Standard input is JSON: brokers, registry, topics {assignments, orders}, the lists assignments and
orders, and orderSchema, the Avro schema of an order. With `evolved`, Avro orders have a later schema.
"""

import json
import os
import sys
from datetime import datetime
from decimal import Decimal
from importlib import resources
from itertools import cycle

from confluent_kafka import Producer
from confluent_kafka.schema_registry import Schema, SchemaReference, SchemaRegistryClient
from confluent_kafka.schema_registry import topic_record_subject_name_strategy
from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.schema_registry.confluent.type import decimal_pb2
from confluent_kafka.schema_registry.json_schema import JSONSerializer
from confluent_kafka.schema_registry.protobuf import ProtobufSerializer
from confluent_kafka.serialization import MessageField, SerializationContext
from google.protobuf.descriptor_pb2 import FileDescriptorSet
from grpc_tools import protoc

job = json.load(sys.stdin)
registry = SchemaRegistryClient({"url": job["registry"]})
# Several types share a topic.
BY_RECORD = {"subject.name.strategy": topic_record_subject_name_strategy}


def compile_protos():
    """Into the working directory. Confluent's Decimal comes from its own package."""
    known = FileDescriptorSet()
    decimal_pb2.DESCRIPTOR.CopyToProto(known.file.add())
    with open("known.pb", "wb") as file:
        file.write(known.SerializeToString())
    includes = [os.path.dirname(__file__), resources.files("grpc_tools") / "_proto"]
    flags = [f"-I{path}" for path in includes] + ["--descriptor_set_in=known.pb", "--python_out=."]
    assert protoc.main(["protoc", *flags, "shop/pricing.proto", "shop/events.proto"]) == 0
    import confluent_kafka.schema_registry as package

    sys.path[:0] = [os.getcwd()]
    sys.modules["confluent"] = package.confluent
    sys.modules["confluent.type"] = package.confluent.type
    sys.modules["confluent.type.decimal_pb2"] = decimal_pb2
    from shop import events_pb2

    return events_pb2


def moment(event):
    return datetime.fromisoformat(event["created_at"].replace("Z", "+00:00"))


def exact(event):
    return Decimal(f"{event['total']['amount']:.2f}")


def plain(value, _context):
    return json.dumps(value).encode()


def avro(schema, references=()):
    return AvroSerializer(registry, Schema(json.dumps(schema), "AVRO", list(references)), conf=BY_RECORD)


def avro_order(event):
    total = {**event["total"], "amount": exact(event)}
    return {**event, "created_at": moment(event), "total": total, "courier": "bicycle"}


def evolved_order_serializer():
    """The price is a reference, the time is finer, and a field comes before the others."""
    schema = job["orderSchema"]
    fields = {field["name"]: field for field in schema["fields"]}
    price = {**fields["total"]["type"], "namespace": "shop.pricing"}
    price["fields"][0]["type"] = {"type": "fixed", "name": "Amount", "size": 12, "logicalType": "decimal", "precision": 20, "scale": 4}
    registry.register_schema("price", Schema(json.dumps(price), "AVRO"))
    fields["total"]["type"] = "shop.pricing.Price"
    fields["created_at"]["type"]["logicalType"] = "timestamp-micros"
    courier = {"name": "courier", "type": ["null", "long", "string"], "default": None}
    schema["fields"].insert(0, courier)
    return avro(schema, [SchemaReference("shop.pricing.Price", "price", 1)])


def protobuf(message_type):
    return ProtobufSerializer(message_type, registry, BY_RECORD)


def protobuf_order(event):
    cents = int(exact(event) * 100)
    amount = {"value": cents.to_bytes(cents.bit_length() // 8 + 1, "big", signed=True), "scale": 2}
    rating = None if event["rating"] is None else {"value": event["rating"]}
    fields = {"created_at": moment(event), "total": {**event["total"], "amount": amount}, "rating": rating}
    return events.Checkout.Order(**{**event, **fields}, counts={"items": 2})


def json_schema(title):
    schema = {"$schema": "http://json-schema.org/draft-07/schema#", "title": title, "type": "object"}
    return JSONSerializer(json.dumps(schema), registry, conf=BY_RECORD)


def send(topic, key, value):
    (write_key, key), (write_value, value) = key, value
    producer.produce(
        topic,
        key=write_key(key, SerializationContext(topic, MessageField.KEY)),
        value=write_value(value, SerializationContext(topic, MessageField.VALUE)),
        on_delivery=lambda error, _: error and sys.exit(str(error)),
    )


events = compile_protos()
producer = Producer({"bootstrap.servers": ",".join(job["brokers"])})

write_assignment = protobuf(events.Assignment)
for event in job["assignments"]:
    message = events.Assignment(**{**event, "created_at": moment(event)})
    send(job["topics"]["assignments"], (plain, event["zone_id"]), (write_assignment, message))

key_schema = {"type": "record", "name": "OrderKey", "fields": [{"name": "order_id", "type": "long"}]}
write_order = evolved_order_serializer() if job["evolved"] else avro(job["orderSchema"])
# Each is the key's serializer and maker, then the value's.
formats = [
    (avro(key_schema), dict, write_order, avro_order),
    (protobuf(events.Checkout.Key), events.Checkout.Key, protobuf(events.Checkout.Order), protobuf_order),
    (json_schema("Key"), dict, json_schema("Sale"), dict),
    (plain, dict, plain, dict),
]
for event, (write_key, make_key, write_value, make_value) in zip(job["orders"], cycle(formats)):
    key = make_key(order_id=int(event.pop("order_id")))
    send(job["topics"]["orders"], (write_key, key), (write_value, make_value(event)))
sys.exit(producer.flush(120))
