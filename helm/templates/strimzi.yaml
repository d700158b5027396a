{{- $strimzi := .Values.strimzi }}
{{- if and (or $strimzi.topics $strimzi.users) (not $strimzi.cluster) }}{{ fail "strimzi.cluster must name the Kafka resource" }}{{ end }}
{{- $labels := merge (dict "strimzi.io/cluster" $strimzi.cluster) (include "barycast.releaseLabels" . | fromYaml) }}
{{- $settings := .Files.Get "files/topic-settings.json" | fromJson }}

{{- range $workload := (include "barycast.workloads" . | fromJson).items }}
{{- $name := .pipeline }}
{{- $solves := hasKey .spec "operator" }}
{{- $sink := $solves | ternary (dig "sink" "topic" (printf "%s.centroids" $name) .spec) "" }}

{{- $scored := dig "score" "topic" "" .spec }}
{{- $synthetic := dig "synthetic" "topic" "" .spec }}
{{- /* A party's user has rights on the shared topic only if that is on this cluster. */}}
{{- $shared := dig "party" "kafka" "" .spec | empty | ternary (dig "party" "topic" "" .spec) "" }}
{{- $isRouted := dig "source" "repartition" false .spec }}
{{- if and .pattern $strimzi.topics }}
  {{- fail (printf "pipelines.%s: strimzi.topics cannot serve a pattern, since each topic that comes to match needs a state topic of its own. List the topics, or set strimzi.topics to false so that the pipeline creates its own" $name) }}
{{- end }}
{{- if and .pattern $strimzi.users (not .prefix) }}
  {{- fail (printf "pipelines.%s: strimzi.users needs a pattern that starts with plain text, such as plant\\..*, or the user could read every topic" $name) }}
{{- end }}
{{- $topics := dict }}
{{- if and $strimzi.topics (not (has "shuffle" .stages)) }}
{{- $partitions := required (printf "strimzi.topics needs pipelines.%s.sourcePartitions" $name) .sourcePartitions }}
{{- $spread := hasKey .spec "groupBy" | ternary $partitions 1 }}
{{- $isCentral := has (dig "operator" "method" "" .spec) ($.Files.Get "files/central-methods.json" | fromJsonArray) }}
{{- $solvers := $isCentral | ternary 1 $spread }}
{{- $own := dict "rejected" (list "rejected" 1) }}
{{- /* What the summarize, score and monitor stages read, and its partitions. */}}
{{- $inputs := $isRouted | ternary (list (printf "%s.repartition" $name)) .sources }}
{{- $inputPartitions := $isRouted | ternary (min $partitions 24) $partitions }}
{{- if $isRouted }}
  {{- $_ := set $own "repartition" (list "repartition" $inputPartitions) }}
  {{- range .sources }}{{ $_ := set $own (printf "repartition-state.%s" .) (list "state" $partitions) }}{{ end }}
{{- end }}
{{- if .keyRole }}
  {{- $own = dict "shuffled" (list "summaries" 1) "plans" (list "plans" 1) "shuffle-state" (list "state" 1) "aggregate-state" (list "state" 1) }}
  {{- range .sources }}{{ $_ := set $topics . (list "reports" $partitions) }}{{ end }}
  {{- if dig "privacy" "roster" "" .spec }}{{ $_ := set $own "tokens" (list "tokens" 1) }}{{ end }}
  {{- with $synthetic }}{{ $_ := set $topics . (list "synthetic" 1) }}{{ end }}
  {{- $spread = 1 }}
{{- else if $solves }}
  {{- $_ := set $own "summaries" (list "summaries" $solvers) }}
  {{- $_ := set $own "solve-state" (list "state" $solvers) }}
  {{- range $inputs }}{{ $_ := set $own (printf "summarize-state.%s" .) (list "state" $inputPartitions) }}{{ end }}
{{- end }}
{{- if $scored }}
  {{- $_ := set $topics $scored (list "scored" $partitions) }}
  {{- range $inputs }}{{ $_ := set $own (printf "score-state.%s" .) (list "state" $inputPartitions) }}{{ end }}
{{- end }}
{{- if has "monitor" .stages }}
  {{- range list "events" "devices" }}{{ $_ := set $own . (list . $partitions) }}{{ end }}
  {{- range $inputs }}{{ $_ := set $own (printf "monitor-state.%s" .) (list "state" $inputPartitions) }}{{ end }}
{{- end }}
{{- range $suffix, $shape := set $own "control" (list "control" 1) }}{{ $_ := set $topics (printf "%s.%s" $name $suffix) $shape }}{{ end }}
{{- with $sink }}{{ $_ := set $topics . (list "sink" $spread) }}{{ end }}
{{- range $topic, $shape := $topics }}
---
apiVersion: {{ $strimzi.apiVersion }}
kind: KafkaTopic
metadata:
  name: {{ printf "%s-%s" (regexReplaceAll "[^a-z0-9]+" (lower $topic) "-" | trunc 200 | trimAll "-") (sha256sum $topic | trunc 6) }}
  labels: {{ toJson $labels }}
  # Deleting the resource would delete the topic.
  annotations: { helm.sh/resource-policy: keep }
spec:
  topicName: {{ quote $topic }}
  partitions: {{ int (last $shape) }}
  {{- with $.Values.kafka.settings.replicationFactor }}
  replicas: {{ int . }}
  {{- end }}
  {{- $kind := eq (first $shape) "reports" | ternary "source" (first $shape) }}
  {{- $config := get $settings (first $shape) | deepCopy }}
  {{- range list "all" $kind }}{{ range $key, $value := dig "topics" . dict $workload.spec }}{{ $_ := set $config $key $value }}{{ end }}{{ end }}
  {{- range $key, $value := $config }}{{ if eq (toString $value) "default" }}{{ $_ := unset $config $key }}{{ end }}{{ end }}
  config: {{ toJson $config }}
{{- end }}
{{- end }}

{{- if $strimzi.users }}
---
apiVersion: {{ $strimzi.apiVersion }}
kind: KafkaUser
metadata:
  name: {{ quote .name }}
  labels: {{ toJson $labels }}
spec:
  authentication: { type: {{ eq $.Values.kafka.auth.type "mtls" | ternary "tls" "scram-sha-512" }} }
  authorization:
    type: simple
    acls:
      {{- range $.Files.Get "files/rights.json" | fromJsonArray }}
      {{- $right := . }}
      {{- $operations := $strimzi.topics | ternary (without .operations "Create" "Alter") .operations }}
      {{- $waits := dig "score" "by" "" $workload.spec }}
      {{- $readsNotes := and (eq .type "group") (has "Describe" .operations) }}
      {{- if and (has .role $workload.stages) (or $isRouted (not (hasPrefix "NAME.repartition" .name))) (or $waits (not $readsNotes)) }}
      {{- $sources := empty $workload.pattern | ternary $workload.sources (list (printf "%s*" $workload.prefix)) }}
      {{- $named := dict "SOURCE" $sources "SINK" (list $sink) "SCORED" (list $scored) "NAME.synthetic" (list $synthetic) "SHARED" (list $shared) }}
      {{- range get $named .name | default (list (replace "NAME" $name .name)) | compact }}
      - resource: { type: {{ $right.type }}, name: {{ trimSuffix "*" . | quote }}, patternType: {{ hasSuffix "*" . | ternary "prefix" "literal" }} }
        operations: {{ toJson $operations }}
      {{- end }}
      {{- end }}
      {{- end }}
{{- end }}
{{- end }}
