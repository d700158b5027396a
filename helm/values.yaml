# One Deployment for each entry. See examples/ and docs/install.md.
pipelines: {}
#  rooms:
#    spec:                  # a pipeline file, without "name" and "kafka"
#      source: { topic: sensors }
#      features: [temperature, co2]
#      window: { every: 1m }
#      operator: { method: bico, k: 4 }
#    files: {}              # put beside the pipeline file, such as an Avro schema or a monitor's baseline
#    kafkaSecret: ''        # in place of kafka.auth.existingSecret
#    kafkaUsername: ''      # in place of kafka.auth.username
#    sourcePartitions: 12   # for strimzi.topics
#    keySecret: ''          # for a graph party, in place of party.keys; holds party.keys.json
#    # For a local-privacy method. Each takes kafkaSecret, kafkaUsername and the keys of "defaults" too.
#    shuffler: { keySecret: rooms-shuffler }       # holds shuffler.keys.json
#    aggregator: { keySecret: rooms-aggregator }   # holds aggregator.keys.json
#    replicas: 2            # and any other key of "defaults"

image:
  repository: barycast
  tag: '' # default: the chart's appVersion
  pullPolicy: IfNotPresent
  pullSecrets: []

kafka:
  brokers: []
  # replicationFactor, sessionTimeout, transactionTimeout and commitEvery, as in a pipeline file.
  settings: {}
  tls:
    enabled: false
    caSecret: '' # an existing Secret; without one, Node's built-in authorities are trusted
    caKey: ca.crt
  auth:
    type: none # mtls, plain, scram-sha-256, scram-sha-512, oauthbearer or aws-msk-iam
    username: '' # with oauth.endpoint, the client id
    existingSecret: ''
    # Where that Secret holds each thing. Only those that the type needs are mounted.
    keys: { password: password, token: token, clientSecret: clientSecret, cert: user.crt, key: user.key }
    # For oauthbearer: endpoint, and perhaps scope, audience, credentialsIn and tls. Without it, the Secret holds a token.
    oauth: {}
    # For oauthbearer: SASL extensions, such as Confluent Cloud's logicalCluster and identityPoolId.
    extensions: {}
    # For aws-msk-iam: region, and perhaps roleArn. The image must be built with MSK_IAM=true.
    aws: {}

defaults:
  replicas: 1
  # The JavaScript heap is limited to half of limits.memory; summaries and buffers live outside it.
  resources:
    requests: { cpu: 250m, memory: 512Mi }
    limits: { memory: 1Gi }
  # Needs KEDA. Scales on the lag of the source topics, and so never beyond their partitions.
  # "brokers" are the addresses for KEDA, in its own namespace. Default: kafka.brokers, with short names completed.
  autoscaling: { enabled: false, minReplicas: 1, maxReplicas: 4, lagThreshold: 100000, brokers: [] }
  logLevel: info
  stuckAfter: 5m
  env: []
  # More Secrets to mount. With { registry: my-secret }, the spec finds a key at ../secret-registry/<key>.
  secrets: {}
  serviceAccountAnnotations: {} # such as eks.amazonaws.com/role-arn
  podAnnotations: {}
  podLabels: {}
  nodeSelector: {}
  tolerations: []
  affinity: {}
  # Null leaves it to the platform, as OpenShift requires.
  runAsUser: 1000

# Metrics and health checks.
http: { host: 0.0.0.0, port: 9464 }

networkPolicy:
  enabled: false
  # NetworkPolicy peers. An empty list allows any.
  metricsFrom: []
  kafkaTo: []
  # Default: the ports of kafka.brokers. List them if the brokers advertise others.
  kafkaPorts: []
  # Peers for the schema registries, token endpoints, parties' clusters and AWS STS that the values name,
  # whose ports are opened.
  servicesTo: []
  # Whole egress rules, for what cannot be seen in the values, such as a Service whose pods use another port.
  extraEgress: []

# These need the Prometheus Operator, and Grafana's dashboard sidecar.
serviceMonitor: { enabled: false, interval: 30s, labels: {} }
alerts: { enabled: false, labels: {} }
dashboard: { enabled: false, labels: { grafana_dashboard: '1' } }

strimzi:
  cluster: ''
  apiVersion: kafka.strimzi.io/v1
  # KafkaTopic resources for what each pipeline writes.
  topics: false
  # A KafkaUser with the least rights for each Deployment, which then uses its Secret.
  users: false
