"""Prints what confluent-kafka's serializers register and write. The argument is the registry's URL."""
import json
import sys
import tempfile
from importlib import resources

from confluent_kafka.schema_registry import SchemaRegistryClient, header_schema_id_serializer
from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.schema_registry.json_schema import JSONSerializer
from confluent_kafka.schema_registry.protobuf import ProtobufSerializer
from confluent_kafka.serialization import MessageField, SerializationContext
from grpc_tools import protoc

with tempfile.TemporaryDirectory() as folder:
    includes = resources.files('grpc_tools') / '_proto'
    assert protoc.main(['', '-I.', f'-I{includes}', f'--python_out={folder}', 'plant/common.proto', 'plant/reading.proto']) == 0
    sys.path.insert(0, folder)
    from plant.reading_pb2 import Batch, Reading

client = SchemaRegistryClient({'url': sys.argv[1], 'basic.auth.user.info': 'user:password'})
SECONDS = 1767225600
AT = {'seconds': SECONDS, 'nanos': 250_999_999}
full = Reading(
    pump_id='p1', t=AT, x=1.5, y=10, flow=0, head={'value': 0}, uptime={'seconds': -90, 'nanos': -500_000_000},
    mode='LOADED', place={'lat': 52.5, 'lon': 13.25}, extra={'PM2.5': 7, 'zero': 0}, volts=-230,
    spectrum=[1, 2, 0.5], steps=[-1, 2], counter=-(2**63), serial=2**64 - 1, mac=b'\x02\x19\x02', is_on=True,
)
full.notes.update({'oil': {'level': 0, 'ok': False}, 'tags': ['a', None, 3]})
item = Batch.Item(t=AT, x=3, y=30)
batch = Batch(site='north', labels={0: 'none'}, items=[item, Batch.Item(t=AT, y=5)])

AVRO = {'type': 'record', 'name': 'R', 'fields': [{'name': n, 'type': t} for n, t in [('x', 'double'), ('y', 'double'), ('t', 'long')]]}
# In Avro a first field of zero starts the message like a frame.
row = {'x': 0, 'y': 20, 't': 1000 * SECONDS}
messages = {}
# The test registry tells a schema's GUID when it is looked up, and not when it is registered.
IN_HEADER = {'schema.id.serializer': header_schema_id_serializer, 'auto.register.schemas': False}
for place, conf in [('framed', {}), ('headed', IN_HEADER)]:
    conf = {**conf, 'subject.name.strategy.type': 'TOPIC'}
    writers = {
        name: (ProtobufSerializer(type(value), client, conf), value, 'protobuf')
        for name, value in [('full', full), ('zeros', Reading(t=AT)), ('item', item), ('batch', batch)]
    }
    writers['avro'] = (AvroSerializer(client, json.dumps(AVRO), conf=conf), row, 'avro')
    writers['json'] = (JSONSerializer('{"title": "R", "type": "object"}', client, conf=conf), row, 'json')
    for name, (serialize, value, topic) in writers.items():
        headers = {}
        data = serialize(value, SerializationContext(topic, MessageField.VALUE, headers))
        messages[f'{place} {name}'] = {'value': data.hex(), 'headers': {key: h.hex() for key, h in headers.items()}}
messages['bare full'] = {'value': full.SerializeToString().hex(), 'headers': {}}

schemas = sorted((client.get_latest_version(subject) for subject in client.get_subjects()), key=lambda s: s.schema_id)
entries = [{'subject': s.subject, 'id': s.schema_id, 'entry': s.schema.to_dict()} for s in schemas]
print(json.dumps({'schemas': entries, 'messages': messages}, indent=2))
