{{/*
The Deployments of the release, as JSON: {"items": [workload]}. A workload is a pipeline's values over
"defaults", with its resource name, stages and credentials worked out.
*/}}
{{- define "barycast.workloads" -}}
{{- $items := list -}}
{{- if and .Values.pipelines (not .Values.kafka.brokers) -}}
  {{- fail "kafka.brokers must list at least one host:port" -}}
{{- end -}}
{{- range $pipeline, $given := .Values.pipelines -}}
  {{- include "barycast.checkSpec" (list $pipeline $given) -}}
  {{- $stages := hasKey $given.spec "operator" | ternary (list "summarize" "solve") list -}}
  {{- range list "score" "monitor" }}{{ if hasKey $given.spec . }}{{ $stages = append $stages . }}{{ end }}{{ end -}}
  {{- $parts := dict "" (dict "stages" $stages) -}}
  {{- if has (dig "operator" "method" "" $given.spec) ($.Files.Get "files/local-methods.json" | fromJsonArray) -}}
    {{- $parts = dict
      "shuffler" (merge (dict "stages" (list "shuffle") "keyRole" "shuffler") (deepCopy ($given.shuffler | default dict)))
      "aggregator" (merge (dict "stages" (list "aggregate") "keyRole" "aggregator") (deepCopy ($given.aggregator | default dict))) -}}
  {{- else if or $given.shuffler $given.aggregator -}}
    {{- fail (printf "pipelines.%s: shuffler and aggregator are only for local-privacy methods" $pipeline) -}}
  {{- end -}}
  {{- if ne (hasKey $given.spec "party") (not (empty $given.keySecret)) -}}
    {{- fail (printf "pipelines.%s: spec.party and keySecret, the Secret with party.keys.json, go together" $pipeline) -}}
  {{- end -}}
  {{- range $component, $part := $parts -}}
    {{- $workload := mergeOverwrite (deepCopy $.Values.defaults) (deepCopy $given) $part -}}
    {{- $name := list $.Release.Name $pipeline $component | compact | join "-" -}}
    {{- if gt (len $name) 57 -}}
      {{- fail (printf "pipelines.%s: the name %s is longer than 57 characters; shorten the release or the pipeline" $pipeline $name) -}}
    {{- end -}}
    {{- $_ := set $workload "name" $name -}}
    {{- $_ := set $workload "pipeline" $pipeline -}}
    {{- include "barycast.setSources" $workload -}}
    {{- include "barycast.setCredentials" (list $ $workload) -}}
    {{- $items = append $items $workload -}}
  {{- end -}}
{{- end -}}
{{- include "barycast.checkSeparation" (list $ $items) -}}
{{- dict "items" $items | toJson -}}
{{- end -}}

{{/* What the values' schema cannot say plainly. It takes (list name values) of one pipeline. */}}
{{- define "barycast.checkSpec" -}}
{{- $where := printf "pipelines.%s" (first .) -}}
{{- $given := last . -}}
{{- if hasKey $given.spec "operator" -}}
  {{- if not (hasKey $given.spec "window") }}{{ fail (printf "%s: spec.operator needs spec.window, such as { every: 1m }" $where) }}{{ end -}}
{{- else if not (hasKey $given.spec "monitor") -}}
  {{- fail (printf "%s: spec needs an operator, a monitor or both" $where) -}}
{{- end -}}
{{- /* A path may lead to a Secret, and a variable anywhere. */ -}}
{{- $baseline := dig "monitor" "baseline" "" $given.spec | trimPrefix "./" -}}
{{- if and (regexMatch "^[^/$]+$" $baseline) (not (hasKey ($given.files | default dict) $baseline)) -}}
  {{- fail (printf "%s: spec.monitor.baseline names %s, which is not among its files" $where $baseline) -}}
{{- end -}}
{{- end -}}

{{/*
Sets a workload's sources, or else its pattern and the prefix that every match has.
topology/pipeline/topic-pattern.ts has the same rule for the prefix.
*/}}
{{- define "barycast.setSources" -}}
{{- $topic := .spec.source.topic -}}
{{- $_ := set . "sources" (kindIs "string" $topic | ternary (list $topic) $topic) -}}
{{- if kindIs "map" $topic -}}
  {{- $outer := regexReplaceAll `\\.|\[(\\.|[^\]\\])*\]` $topic.pattern "" -}}
  {{- range regexFindAll `\(` $outer -1 }}{{ $outer = regexReplaceAll `\([^()]*\)` $outer "" }}{{ end -}}
  {{- $head := regexFind `^\^?([\w-]|\\[.-]|\[\.\])*[?*{]?` $topic.pattern -}}
  {{- $prefix := regexReplaceAll `.?[?*{]$` (regexReplaceAll `[\\\[\]^]` $head "") "" -}}
  {{- $_ := set . "sources" list -}}
  {{- $_ := set . "pattern" $topic.pattern -}}
  {{- $_ := set . "prefix" (contains "|" $outer | ternary "" $prefix) -}}
{{- end -}}
{{- end -}}

{{/* Whoever holds a shuffler's and an aggregator's secrets can undo the shuffle. */}}
{{- define "barycast.checkSeparation" -}}
{{- $ := first . -}}
{{- $items := last . -}}
{{- range $owner := $items -}}
{{- if .keyRole -}}
  {{- $where := printf "pipelines.%s.%s" .pipeline .keyRole -}}
  {{- if not .keySecret }}{{ fail (printf "%s.keySecret must name the Secret with its keys" $where) }}{{ end -}}
  {{- if contains "privateKey" (toJson .files) }}{{ fail (printf "pipelines.%s.files must hold no private key" .pipeline) }}{{ end -}}
  {{- if .autoscaling.enabled }}{{ fail (printf "%s is a single task, so autoscaling cannot help it" $where) }}{{ end -}}
  {{- range $other := $items -}}
  {{- if ne ($other.keyRole | default "") $owner.keyRole -}}
    {{- $reach := list $other.keySecret $other.kafkaSecret $.Values.kafka.tls.caSecret -}}
    {{- $reach = concat $reach (values ($other.secrets | default dict)) -}}
    {{- range $other.env }}{{ $reach = append $reach (dig "valueFrom" "secretKeyRef" "name" "" .) }}{{ end -}}
    {{- if has $owner.keySecret $reach -}}
      {{- fail (printf "%s.keySecret (%s) would also reach %s. No process may hold both keys" $where $owner.keySecret $other.name) -}}
    {{- end -}}
    {{- $sharesLogin := or (has $owner.kafkaSecret $reach) (and $owner.kafkaUsername (eq $owner.kafkaUsername $other.kafkaUsername)) -}}
    {{- if and (eq $.Values.kafka.auth.type "aws-msk-iam") $other.keyRole (or $.Values.kafka.auth.aws.roleArn (and $owner.iamRole (eq $owner.iamRole $other.iamRole))) -}}
      {{- fail (printf "%s needs an IAM role that %s does not share. Give each its own in serviceAccountAnnotations, and set no kafka.auth.aws.roleArn" $where $other.name) -}}
    {{- end -}}
    {{- if and $owner.kafkaKeys $other.keyRole $sharesLogin -}}
      {{- fail (printf "%s needs a kafkaSecret and kafkaUsername that %s does not share" $where $other.name) -}}
    {{- end -}}
  {{- end -}}
  {{- end -}}
{{- end -}}
{{- end -}}
{{- end -}}

{{/* Sets a workload's kafkaSecret, the kafkaKeys that it needs of it, its kafkaUsername and its iamRole, or refuses. */}}
{{- define "barycast.setCredentials" -}}
{{- $ := first . -}}
{{- $workload := last . -}}
{{- $auth := $.Values.kafka.auth -}}
{{- $secret := $workload.kafkaSecret | default $auth.existingSecret -}}
{{- $username := $workload.kafkaUsername | default $auth.username -}}
{{- if $.Values.strimzi.users -}}
  {{- if not (has $auth.type (list "mtls" "scram-sha-512")) -}}
    {{- fail "strimzi.users needs kafka.auth.type mtls or scram-sha-512" -}}
  {{- end -}}
  {{- $secret = $workload.name -}}
  {{- $username = $workload.name -}}
{{- end -}}
{{- if and (or $auth.oauth $auth.extensions) (ne $auth.type "oauthbearer") -}}
  {{- fail "kafka.auth.oauth and kafka.auth.extensions need kafka.auth.type oauthbearer" -}}
{{- end -}}
{{- if and $auth.oauth (not $auth.oauth.endpoint) }}{{ fail "kafka.auth.oauth needs an endpoint" }}{{ end -}}
{{- if ne (eq $auth.type "aws-msk-iam") (hasKey ($auth.aws | default dict) "region") -}}
  {{- fail "kafka.auth.type aws-msk-iam and kafka.auth.aws.region go together" -}}
{{- end -}}
{{- $needs := dict "none" list "aws-msk-iam" list "mtls" (list "cert" "key") "oauthbearer" (list (empty $auth.oauth | ternary "token" "clientSecret")) -}}
{{- $keys := dig $auth.type (list "password") $needs -}}
{{- if and $keys (not $secret) -}}
  {{- fail (printf "kafka.auth.type %s needs kafka.auth.existingSecret or pipelines.%s.kafkaSecret" $auth.type $workload.pipeline) -}}
{{- end -}}
{{- if and (or (regexMatch "^(plain|scram)" $auth.type) $auth.oauth) (not $username) -}}
  {{- fail (printf "kafka.auth.type %s needs kafka.auth.username or pipelines.%s.kafkaUsername" $auth.type $workload.pipeline) -}}
{{- end -}}
{{- if and (has $auth.type (list "mtls" "aws-msk-iam")) (not $.Values.kafka.tls.enabled) -}}
  {{- fail (printf "kafka.auth.type %s needs kafka.tls.enabled" $auth.type) -}}
{{- end -}}
{{- $_ := set $workload "kafkaSecret" $secret -}}
{{- $_ := set $workload "kafkaKeys" $keys -}}
{{- $_ := set $workload "iamRole" (get ($workload.serviceAccountAnnotations | default dict) "eks.amazonaws.com/role-arn") -}}
{{- $_ := set $workload "kafkaUsername" $username -}}
{{- end -}}

{{- define "barycast.releaseLabels" -}}
app.kubernetes.io/name: barycast
app.kubernetes.io/instance: {{ .Release.Name | quote }}
{{- end -}}

{{/* The templates from here on take (list $ workload). */}}
{{- define "barycast.selector" -}}
{{ include "barycast.releaseLabels" (first .) }}
app.kubernetes.io/component: {{ (last .).name | quote }}
{{- end -}}

{{- define "barycast.metadata" -}}
name: {{ (last .).name | quote }}
labels:
  {{- include "barycast.selector" . | nindent 2 }}
  app.kubernetes.io/version: {{ (first .).Chart.AppVersion | quote }}
  app.kubernetes.io/managed-by: {{ (first .).Release.Service }}
{{- end -}}

{{/* The ConfigMap's data. Paths are relative to the pipeline file, beside which the Secrets are mounted. */}}
{{- define "barycast.files" -}}
{{- $values := (first .).Values.kafka -}}
{{- $workload := last . -}}
{{- $kafka := merge (dict "brokers" $values.brokers) (deepCopy $values.settings) -}}
{{- $tls := dict -}}
{{- if $values.tls.caSecret }}{{ $_ := set $tls "ca" "../kafka-ca/ca" }}{{ end -}}
{{- if eq $values.auth.type "mtls" -}}
  {{- $_ := set $tls "cert" "../kafka-auth/cert" -}}
  {{- $_ := set $tls "key" "../kafka-auth/key" -}}
{{- else if eq $values.auth.type "oauthbearer" -}}
  {{- $sasl := dict "mechanism" "oauthbearer" "token" (dict "file" "../kafka-auth/token") -}}
  {{- with $values.auth.oauth -}}
    {{- $_ := set $sasl "token" (merge (dict "clientId" $workload.kafkaUsername "clientSecret" (dict "file" "../kafka-auth/clientSecret")) .) -}}
  {{- end -}}
  {{- with $values.auth.extensions }}{{ $_ := set $sasl "extensions" . }}{{ end -}}
  {{- $_ := set $kafka "sasl" $sasl -}}
{{- else if eq $values.auth.type "aws-msk-iam" -}}
  {{- $_ := set $kafka "sasl" (merge (dict "mechanism" "aws-msk-iam") $values.auth.aws) -}}
{{- else if ne $values.auth.type "none" -}}
  {{- $_ := set $kafka "sasl" (dict "mechanism" $values.auth.type "username" $workload.kafkaUsername "password" (dict "file" "../kafka-auth/password")) -}}
{{- end -}}
{{- if $values.tls.enabled }}{{ $_ := set $kafka "tls" ($tls | default true) }}{{ end -}}
{{- $spec := merge (dict "name" $workload.pipeline "kafka" $kafka) (deepCopy $workload.spec) -}}
{{- with $workload.keyRole }}{{ $_ := merge $spec (dict "privacy" (dict (printf "%sKeys" .) "../keys/keys.json")) }}{{ end -}}
{{- if $spec.party }}{{ $_ := set $spec.party "keys" "../keys/keys.json" }}{{ end -}}
{{- $files := merge (dict "pipeline.yaml" (toYaml $spec)) ($workload.files | default dict) -}}
{{- with $workload.kafkaUsername }}{{ $_ := set $files "kafka-username" . }}{{ end -}}
{{- toYaml $files -}}
{{- end -}}
