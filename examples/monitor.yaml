# Two simulated pumps, of which one develops a fault in its bearing. Needs no broker.
name: pumps
source: { file: pumps.csv }
features: [rpm, current, vibration, pressure]
time: time
device: pump
monitor:
  learn: 9h # Each pump is taken to be healthy for this long.
  names: { stopped: rpm < 10, loaded: current > 8, idle: rpm > 0 }
  silentAfter: 10m
