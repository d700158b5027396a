{{- $kafka := .Values.kafka }}
{{- $auth := $kafka.auth }}
{{- $isIam := eq $auth.type "aws-msk-iam" }}

{{- /* KEDA looks names up in its own namespace. Two labels may be pod.service or service.namespace, so it gets both. */}}
{{- $brokers := list }}
{{- range $kafka.brokers }}
  {{- $address := splitList ":" . }}
  {{- $labels := len (splitList "." (first $address)) }}
  {{- if le $labels 2 }}{{ $brokers = append $brokers (printf "%s.%s.svc:%s" (first $address) $.Release.Namespace (last $address)) }}{{ end }}
  {{- if ge $labels 2 }}{{ $brokers = append $brokers . }}{{ end }}
{{- end }}

{{- range $workload := (include "barycast.workloads" . | fromJson).items }}
{{- if .autoscaling.enabled }}
{{- if and (eq $auth.type "oauthbearer") (not $auth.oauth) }}
  {{- fail (printf "pipelines.%s: autoscaling with oauthbearer needs kafka.auth.oauth.endpoint, since KEDA takes no token file" .pipeline) }}
{{- end }}
{{- range $key := list "audience" "tls" }}
{{- if get ($auth.oauth | default dict) $key }}
  {{- fail (printf "pipelines.%s: autoscaling cannot use kafka.auth.oauth.%s, since KEDA has no such setting" $workload.pipeline $key) }}
{{- end }}
{{- end }}
{{- if gt (int .autoscaling.minReplicas) (int .autoscaling.maxReplicas) }}
  {{- fail (printf "pipelines.%s: autoscaling.minReplicas is above maxReplicas" .pipeline) }}
{{- end }}
{{- $sasl := get (dict "plain" "plaintext" "scram-sha-256" "scram_sha256" "scram-sha-512" "scram_sha512" "oauthbearer" "oauthbearer" "aws-msk-iam" "oauthbearer") $auth.type }}
{{- $hasSecrets := or $kafka.tls.caSecret .kafkaKeys }}
---
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata: {{- include "barycast.metadata" (list $ $workload) | nindent 2 }}
spec:
  scaleTargetRef: { name: {{ quote .name }} }
  minReplicaCount: {{ int .autoscaling.minReplicas }}
  maxReplicaCount: {{ int .autoscaling.maxReplicas }}
  triggers:
    {{- /* With no topic, KEDA takes all that the group reads. */}}
    {{- $inputs := .sources | default (list "") }}
    {{- $watched := list }}
    {{- if dig "source" "repartition" false .spec }}
      {{- range $inputs }}{{ $watched = append $watched (list "repartition" .) }}{{ end }}
      {{- $inputs = list (printf "%s.repartition" .pipeline) }}
    {{- end }}
    {{- range $stage := without .stages "solve" "score" }}
      {{- range $inputs }}{{ $watched = append $watched (list $stage .) }}{{ end }}
    {{- end }}
    {{- range $watched }}
    - type: kafka
      metadata:
        bootstrapServers: {{ $workload.autoscaling.brokers | default $brokers | join "," | quote }}
        consumerGroup: {{ printf "%s.%s" $workload.pipeline (first .) | quote }}
        {{- with last . }}
        topic: {{ quote . }}
        {{- end }}
        lagThreshold: {{ int $workload.autoscaling.lagThreshold | quote }}
        offsetResetPolicy: earliest
        tls: {{ $kafka.tls.enabled | ternary "enable" "disable" }}
        {{- /* Before 2.18, KEDA refuses "none". */}}
        {{- with $sasl }}
        sasl: {{ . }}
        {{- end }}
        {{- if $isIam }}
        saslTokenProvider: aws_msk_iam
        awsRegion: {{ quote $auth.aws.region }}
        {{- end }}
      {{- if or $hasSecrets $isIam }}
      authenticationRef: { name: {{ quote $workload.name }} }
      {{- end }}
    {{- end }}
{{- $settings := dict }}
{{- with $auth.oauth }}
  {{- $_ := set $settings "oauthTokenEndpointUri" .endpoint }}
  {{- with .scope }}{{ $_ := set $settings "scopes" (toString . | replace " " ",") }}{{ end }}
  {{- $pairs := list }}
  {{- range $name, $value := $auth.extensions }}
    {{- if regexMatch "[,=]" (toString $value) }}
      {{- fail (printf "pipelines.%s: autoscaling cannot use kafka.auth.extensions.%s, since KEDA splits it at , and =" $workload.pipeline $name) }}
    {{- end }}
    {{- $pairs = append $pairs (printf "%s=%v" $name $value) }}
  {{- end }}
  {{- with $pairs }}{{ $_ := set $settings "oauthExtensions" (join "," .) }}{{ end }}
---
apiVersion: v1
kind: ConfigMap
metadata:
  name: {{ printf "%s.keda" $workload.name | quote }}
  labels: {{- include "barycast.selector" (list $ $workload) | nindent 4 }}
data: {{ toJson $settings }}
{{- end }}
{{- if or $hasSecrets $isIam }}
---
apiVersion: keda.sh/v1alpha1
kind: TriggerAuthentication
metadata: {{- include "barycast.metadata" (list $ $workload) | nindent 2 }}
spec:
  {{- if $hasSecrets }}
  secretTargetRef:
    {{- with $kafka.tls.caSecret }}
    - { parameter: ca, name: {{ quote . }}, key: {{ quote $kafka.tls.caKey }} }
    {{- end }}
    {{- range .kafkaKeys }}
    - { parameter: {{ eq . "clientSecret" | ternary "password" . }}, name: {{ quote $workload.kafkaSecret }}, key: {{ get $auth.keys . | quote }} }
    {{- end }}
  {{- end }}
  {{- if $isIam }}
  podIdentity:
    provider: aws
    {{- with $auth.aws.roleArn }}
    roleArn: {{ quote . }}
    {{- else }}
    identityOwner: {{ empty .iamRole | ternary "keda" "workload" }}
    {{- end }}
  {{- else if $sasl }}
  configMapTargetRef:
    - { parameter: username, name: {{ quote .name }}, key: kafka-username }
    {{- range $key, $_ := $settings }}
    - { parameter: {{ $key }}, name: {{ printf "%s.keda" $workload.name | quote }}, key: {{ $key }} }
    {{- end }}
  {{- end }}
{{- end }}
{{- end }}
{{- end }}
