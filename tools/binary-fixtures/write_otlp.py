"""Prints one export of the OpenTelemetry SDK, as Protobuf and as JSON."""
import json

from google.protobuf.json_format import MessageToDict
from opentelemetry.exporter.otlp.proto.common.metrics_encoder import encode_metrics
from opentelemetry.sdk.metrics import MeterProvider
from opentelemetry.sdk.metrics.export import InMemoryMetricReader
from opentelemetry.sdk.metrics.view import ExponentialBucketHistogramAggregation, View
from opentelemetry.sdk.resources import Resource

reader = InMemoryMetricReader()
provider = MeterProvider(
    metric_readers=[reader],
    resource=Resource({'host.name': 'edge-1', 'rack': 7}),
    views=[View(instrument_name='pump.surge', aggregation=ExponentialBucketHistogramAggregation())],
)
meter = provider.get_meter('pumps', attributes={'line': 'north'})
temperature, starts = meter.create_gauge('pump.temperature'), meter.create_counter('pump.starts')
stroke = meter.create_histogram('pump.stroke', explicit_bucket_boundaries_advisory=[2, 5])
for pump, degrees, count in [('p1', 61.5, 3), ('p2', 0.0, 2**60 + 1)]:
    temperature.set(degrees, {'pump': pump})
    starts.add(count, {'pump': pump})
for seconds in [1, 3, 8]:
    stroke.record(seconds, {'pump': 'p1'})
meter.create_histogram('pump.surge').record(4, {'pump': 'p1'})
provider.get_meter('site').create_gauge('air.temperature').set(-4)

request = encode_metrics(reader.get_metrics_data())
# The SDK has no summaries. A collector makes them of Prometheus's.
metrics = request.resource_metrics[0].scope_metrics[1].metrics
time = metrics[0].gauge.data_points[0].time_unix_nano
quantiles = [{'quantile': 0, 'value': 0}, {'quantile': 0.999, 'value': 9}]
metrics.add(name='gust').summary.data_points.add(time_unix_nano=time + 300_000_000, count=4, sum=10, quantile_values=quantiles)
text = json.dumps(MessageToDict(request, use_integers_for_enums=True))
print(json.dumps({'protobuf': request.SerializeToString().hex(), 'json': text}, indent=2))
