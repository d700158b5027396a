# A pipeline that only monitors. It needs no operator and no window.
kafka:
  brokers: [kafka:9092]
serviceMonitor: { enabled: true }
alerts: { enabled: true }
pipelines:
  pumps:
    spec:
      source: { topic: pump-readings }
      features: [rpm, current, vibration]
      time: timestamp
      device: pump
      monitor:
        learn: 7d
        names: { stopped: rpm < 10, loaded: current > 8 }
        silentAfter: 10m
