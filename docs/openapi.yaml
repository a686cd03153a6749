openapi: 3.1.0
info:
  title: Millrace
  version: 0.1.0
  description: |
    The HTTP API of Millrace, a database for metrics, logs and traces. Every GET also answers HEAD. A parameter outranks the
    header of the same meaning. Integers are exact, also past 2^53, where JavaScript's `JSON.parse` rounds.
    The pages named below are beside this file.
servers:
  - url: http://127.0.0.1:4000
security:
  - basic: []
  - token: []
  - proxied: []
tags:
  - { name: Line protocol, description: See http.md. Takes a user who may write. }
  - { name: SQL, description: See http.md and sql.md. Each statement is checked against the user's rights. }
  - { name: Remote storage, description: "Prometheus's remote write and read. See metrics.md." }
  - { name: PromQL, description: See promql.md. Takes a user who may read. }
  - { name: Pipelines, description: See pipelines.md. Storing and deleting take a read-write user. }
  - { name: Logs, description: See logs.md. Takes a user who may write. }
  - { name: OpenTelemetry, description: See metrics.md and traces.md. Takes a user who may write. }
  - { name: Jaeger, description: See traces.md. Takes a user who may read. }
  - { name: Athena, description: Long and large queries. See athena.md. }
  - { name: Monitoring, description: See monitoring.md. }
  - { name: Console, description: See console.md. }

paths:
  /v1/influxdb/write:
    post:
      tags: [Line protocol]
      summary: Write points, as to InfluxDB 1
      description: "`rp` and `consistency` are ignored."
      security: [{ basic: [] }, { token: [] }, { proxied: [] }, { influxUser: [], influxPassword: [] }]
      parameters:
        - $ref: "#/components/parameters/db"
        - $ref: "#/components/parameters/precision"
        - $ref: "#/components/parameters/dbName"
        - $ref: "#/components/parameters/hints"
        - $ref: "#/components/parameters/timeout"
        - $ref: "#/components/parameters/idempotencyKey"
        - $ref: "#/components/parameters/contentEncoding"
      requestBody: { $ref: "#/components/requestBodies/Lines" }
      responses:
        "204": { description: The rows are durable }
        default: { $ref: "#/components/responses/Error" }
  /v1/influxdb/api/v2/write:
    post:
      tags: [Line protocol]
      summary: Write points, as to InfluxDB 2
      description: "`org` is ignored."
      parameters:
        - { name: bucket, in: query, description: The database, schema: { type: string }, example: public }
        - $ref: "#/components/parameters/db"
        - $ref: "#/components/parameters/precision"
        - $ref: "#/components/parameters/dbName"
        - $ref: "#/components/parameters/hints"
        - $ref: "#/components/parameters/timeout"
        - $ref: "#/components/parameters/idempotencyKey"
        - $ref: "#/components/parameters/contentEncoding"
      requestBody: { $ref: "#/components/requestBodies/Lines" }
      responses:
        "204": { description: The rows are durable }
        default:
          description: An error, as InfluxDB 2 gives it
          content:
            application/json:
              schema:
                type: object
                required: [code, message, error]
                properties: { code: { type: string }, message: { type: string }, error: { type: string } }
  /v1/influxdb/query:
    post:
      tags: [Line protocol]
      summary: Create a database if it is missing, which takes a read-write user
      description: No other InfluxQL is run. `q` may also be in the query string.
      security: [{ basic: [] }, { token: [] }, { proxied: [] }, { influxUser: [], influxPassword: [] }]
      requestBody:
        content:
          application/x-www-form-urlencoded:
            schema: { type: object, required: [q], properties: { q: { type: string } } }
            example: { q: CREATE DATABASE "telegraf" }
      responses:
        "200":
          description: The database exists
          content:
            application/json:
              schema: { const: { results: [{ statement_id: 0 }] } }
        default: { $ref: "#/components/responses/Error" }
  /v1/influxdb/ping:
    get:
      tags: [Line protocol]
      summary: InfluxDB 1's health check
      security: []
      responses:
        "204": { description: The server is serving }
  /v1/influxdb/health:
    get:
      tags: [Line protocol]
      summary: InfluxDB 2's health check
      security: []
      responses:
        "200":
          description: The server is serving
          content:
            application/json:
              schema: { const: { name: millrace, status: pass, checks: [] } }

  /v1/sql:
    parameters:
      - $ref: "#/components/parameters/dbName"
      - $ref: "#/components/parameters/timezone"
      - $ref: "#/components/parameters/hints"
      - $ref: "#/components/parameters/timeout"
      - $ref: "#/components/parameters/idempotencyKey"
    get:
      tags: [SQL]
      summary: Run statements in turn, until one fails
      parameters:
        - {
            name: parameters,
            in: query,
            required: true,
            explode: true,
            schema: { $ref: "#/components/schemas/SqlForm" },
          }
      responses:
        "200": { $ref: "#/components/responses/Rows" }
        default: { $ref: "#/components/responses/Error" }
    post:
      tags: [SQL]
      summary: The same, by POST
      requestBody:
        content:
          application/x-www-form-urlencoded: { schema: { $ref: "#/components/schemas/SqlForm" } }
      responses:
        "200": { $ref: "#/components/responses/Rows" }
        default: { $ref: "#/components/responses/Error" }

  /v1/prometheus/write:
    post:
      tags: [Remote storage]
      summary: Remote write 1.0 and 2.0
      parameters:
        - $ref: "#/components/parameters/db"
        - $ref: "#/components/parameters/physicalTable"
        - $ref: "#/components/parameters/dbName"
        - $ref: "#/components/parameters/hints"
        - $ref: "#/components/parameters/timeout"
        - $ref: "#/components/parameters/idempotencyKey"
        - $ref: "#/components/parameters/contentEncoding"
      requestBody:
        description: In snappy, unless `Content-Encoding` says otherwise
        required: true
        content:
          application/x-protobuf: {}
          application/x-protobuf;proto=io.prometheus.write.v2.Request: {}
      responses:
        "204":
          description: Every sample is durable
          headers:
            X-Prometheus-Remote-Write-Samples-Written: { required: true, schema: { type: integer } }
        default: { $ref: "#/components/responses/Error" }
  /v1/prometheus/read:
    post:
      tags: [Remote storage]
      summary: Remote read, answered with samples
      parameters:
        - $ref: "#/components/parameters/db"
        - $ref: "#/components/parameters/dbName"
        - $ref: "#/components/parameters/hints"
        - $ref: "#/components/parameters/timeout"
      requestBody:
        description: A `ReadRequest` in snappy
        required: true
        content: { application/x-protobuf: {} }
      responses:
        "200": { description: A `ReadResponse` in snappy, content: { application/x-protobuf: {} } }
        default: { $ref: "#/components/responses/Error" }

  /v1/prometheus/api/v1/query:
    parameters:
      - $ref: "#/components/parameters/db"
      - $ref: "#/components/parameters/dbName"
      - $ref: "#/components/parameters/hints"
      - $ref: "#/components/parameters/timeout"
    get:
      tags: [PromQL]
      summary: Evaluate at one time
      parameters:
        - {
            name: parameters,
            in: query,
            required: true,
            explode: true,
            schema: { $ref: "#/components/schemas/InstantForm" },
          }
      responses:
        "200": { $ref: "#/components/responses/Samples" }
        default: { $ref: "#/components/responses/PrometheusError" }
    post:
      tags: [PromQL]
      summary: The same, by POST
      requestBody:
        content:
          application/x-www-form-urlencoded: { schema: { $ref: "#/components/schemas/InstantForm" } }
      responses:
        "200": { $ref: "#/components/responses/Samples" }
        default: { $ref: "#/components/responses/PrometheusError" }
  /v1/prometheus/api/v1/query_range:
    parameters:
      - $ref: "#/components/parameters/db"
      - $ref: "#/components/parameters/dbName"
      - $ref: "#/components/parameters/hints"
      - $ref: "#/components/parameters/timeout"
    get:
      tags: [PromQL]
      summary: Evaluate at each step of a range
      parameters:
        - {
            name: parameters,
            in: query,
            required: true,
            explode: true,
            schema: { $ref: "#/components/schemas/RangeForm" },
          }
      responses:
        "200": { $ref: "#/components/responses/Samples" }
        default: { $ref: "#/components/responses/PrometheusError" }
    post:
      tags: [PromQL]
      summary: The same, by POST
      requestBody:
        content:
          application/x-www-form-urlencoded: { schema: { $ref: "#/components/schemas/RangeForm" } }
      responses:
        "200": { $ref: "#/components/responses/Samples" }
        default: { $ref: "#/components/responses/PrometheusError" }
  /v1/prometheus/api/v1/series:
    parameters:
      - $ref: "#/components/parameters/db"
      - $ref: "#/components/parameters/dbName"
      - $ref: "#/components/parameters/hints"
      - $ref: "#/components/parameters/timeout"
    get:
      tags: [PromQL]
      summary: List the series that match
      parameters:
        - {
            name: parameters,
            in: query,
            required: true,
            explode: true,
            schema: { $ref: "#/components/schemas/SeriesForm" },
          }
      responses:
        "200": { $ref: "#/components/responses/Series" }
        default: { $ref: "#/components/responses/PrometheusError" }
    post:
      tags: [PromQL]
      summary: The same, by POST
      requestBody:
        content:
          application/x-www-form-urlencoded: { schema: { $ref: "#/components/schemas/SeriesForm" } }
      responses:
        "200": { $ref: "#/components/responses/Series" }
        default: { $ref: "#/components/responses/PrometheusError" }
  /v1/prometheus/api/v1/labels:
    parameters:
      - $ref: "#/components/parameters/db"
      - $ref: "#/components/parameters/dbName"
      - $ref: "#/components/parameters/hints"
      - $ref: "#/components/parameters/timeout"
    get:
      tags: [PromQL]
      summary: List label names
      parameters:
        - { name: parameters, in: query, explode: true, schema: { $ref: "#/components/schemas/SearchForm" } }
      responses:
        "200": { $ref: "#/components/responses/Names" }
        default: { $ref: "#/components/responses/PrometheusError" }
    post:
      tags: [PromQL]
      summary: The same, by POST
      requestBody:
        content:
          application/x-www-form-urlencoded: { schema: { $ref: "#/components/schemas/SearchForm" } }
      responses:
        "200": { $ref: "#/components/responses/Names" }
        default: { $ref: "#/components/responses/PrometheusError" }
  /v1/prometheus/api/v1/label/{name}/values:
    parameters:
      - { name: name, in: path, required: true, schema: { type: string }, example: city }
      - $ref: "#/components/parameters/db"
      - $ref: "#/components/parameters/dbName"
      - $ref: "#/components/parameters/hints"
      - $ref: "#/components/parameters/timeout"
    get:
      tags: [PromQL]
      summary: List a label's values
      parameters:
        - { name: parameters, in: query, explode: true, schema: { $ref: "#/components/schemas/SearchForm" } }
      responses:
        "200": { $ref: "#/components/responses/Names" }
        default: { $ref: "#/components/responses/PrometheusError" }
    post:
      tags: [PromQL]
      summary: The same, by POST
      requestBody:
        content:
          application/x-www-form-urlencoded: { schema: { $ref: "#/components/schemas/SearchForm" } }
      responses:
        "200": { $ref: "#/components/responses/Names" }
        default: { $ref: "#/components/responses/PrometheusError" }
  /v1/prometheus/api/v1/metadata:
    parameters:
      - $ref: "#/components/parameters/db"
      - $ref: "#/components/parameters/dbName"
      - $ref: "#/components/parameters/hints"
      - $ref: "#/components/parameters/timeout"
    get:
      tags: [PromQL]
      summary: The type, help and unit of each metric
      parameters:
        - { name: parameters, in: query, explode: true, schema: { $ref: "#/components/schemas/MetadataForm" } }
      responses:
        "200": { $ref: "#/components/responses/Metadata" }
        default: { $ref: "#/components/responses/PrometheusError" }
    post:
      tags: [PromQL]
      summary: The same, by POST
      requestBody:
        content:
          application/x-www-form-urlencoded: { schema: { $ref: "#/components/schemas/MetadataForm" } }
      responses:
        "200": { $ref: "#/components/responses/Metadata" }
        default: { $ref: "#/components/responses/PrometheusError" }
  /v1/prometheus/api/v1/format_query:
    parameters:
      - $ref: "#/components/parameters/db"
      - $ref: "#/components/parameters/dbName"
      - $ref: "#/components/parameters/hints"
      - $ref: "#/components/parameters/timeout"
    get:
      tags: [PromQL]
      summary: Lay a query out
      parameters:
        - {
            name: parameters,
            in: query,
            required: true,
            explode: true,
            schema: { $ref: "#/components/schemas/QueryForm" },
          }
      responses:
        "200": { $ref: "#/components/responses/FormattedQuery" }
        default: { $ref: "#/components/responses/PrometheusError" }
    post:
      tags: [PromQL]
      summary: The same, by POST
      requestBody:
        content:
          application/x-www-form-urlencoded: { schema: { $ref: "#/components/schemas/QueryForm" } }
      responses:
        "200": { $ref: "#/components/responses/FormattedQuery" }
        default: { $ref: "#/components/responses/PrometheusError" }
  /v1/prometheus/api/v1/status/buildinfo:
    get:
      tags: [PromQL]
      summary: The version of Prometheus's API that is served
      responses:
        "200": { $ref: "#/components/responses/BuildInfo" }
        default: { $ref: "#/components/responses/PrometheusError" }
    post:
      tags: [PromQL]
      summary: The same, by POST
      responses:
        "200": { $ref: "#/components/responses/BuildInfo" }
        default: { $ref: "#/components/responses/PrometheusError" }
  /v1/prometheus/api/v1/rules: { $ref: "#/components/pathItems/Nothing" }
  /v1/prometheus/api/v1/alerts: { $ref: "#/components/pathItems/Nothing" }
  /v1/prometheus/api/v1/query_exemplars: { $ref: "#/components/pathItems/Nothing" }
  /v1/promql:
    parameters:
      - $ref: "#/components/parameters/db"
      - $ref: "#/components/parameters/dbName"
      - $ref: "#/components/parameters/hints"
      - $ref: "#/components/parameters/timeout"
    get:
      tags: [PromQL]
      summary: Evaluate a range, and answer as `/v1/sql` does
      parameters:
        - {
            name: parameters,
            in: query,
            required: true,
            explode: true,
            schema: { $ref: "#/components/schemas/PromqlForm" },
          }
      responses:
        "200": { $ref: "#/components/responses/Rows" }
        default: { $ref: "#/components/responses/Error" }
    post:
      tags: [PromQL]
      summary: The same, by POST
      requestBody:
        content:
          application/x-www-form-urlencoded: { schema: { $ref: "#/components/schemas/PromqlForm" } }
      responses:
        "200": { $ref: "#/components/responses/Rows" }
        default: { $ref: "#/components/responses/Error" }

  /v1/pipelines/{name}: { $ref: "#/components/pathItems/Pipeline" }
  /v1/events/pipelines/{name}: { $ref: "#/components/pathItems/Pipeline" }
  /v1/pipelines/_dryrun: { $ref: "#/components/pathItems/DryRun" }
  /v1/pipelines/dryrun: { $ref: "#/components/pathItems/DryRun" }
  /v1/events/pipelines/_dryrun: { $ref: "#/components/pathItems/DryRun" }
  /v1/events/pipelines/dryrun: { $ref: "#/components/pathItems/DryRun" }

  /v1/ingest: { $ref: "#/components/pathItems/Ingest" }
  /v1/events/logs: { $ref: "#/components/pathItems/Ingest" }
  /v1/loki/api/v1/push:
    post:
      tags: [Logs]
      summary: Write entries as Loki takes them
      description: The table is `loki_logs` by default, and here the header outranks `table`. Good entries are stored even if the reply is 400.
      parameters:
        - $ref: "#/components/parameters/db"
        - { name: table, in: query, schema: { type: string } }
        - $ref: "#/components/parameters/logTable"
        - $ref: "#/components/parameters/skipError"
        - $ref: "#/components/parameters/pipelineName"
        - $ref: "#/components/parameters/pipelineVersion"
        - $ref: "#/components/parameters/customTimeIndex"
        - $ref: "#/components/parameters/pipelineNameHeader"
        - $ref: "#/components/parameters/pipelineVersionHeader"
        - $ref: "#/components/parameters/pipelineParams"
        - $ref: "#/components/parameters/dbName"
        - $ref: "#/components/parameters/hints"
        - $ref: "#/components/parameters/timeout"
        - $ref: "#/components/parameters/idempotencyKey"
        - $ref: "#/components/parameters/contentEncoding"
      requestBody:
        required: true
        content:
          application/x-protobuf: {}
          application/json:
            schema: { type: object, required: [streams], properties: { streams: { type: array } } }
            example: { streams: [{ stream: { app: shop }, values: [["1735689600000000000", started]] }] }
      responses:
        "200": { $ref: "#/components/responses/Stored" }
        default: { $ref: "#/components/responses/Error" }
  /v1/elasticsearch/_bulk:
    parameters:
      - $ref: "#/components/parameters/db"
      - $ref: "#/components/parameters/msgField"
      - $ref: "#/components/parameters/refresh"
      - $ref: "#/components/parameters/pipelineName"
      - $ref: "#/components/parameters/pipelineVersion"
      - $ref: "#/components/parameters/customTimeIndex"
      - $ref: "#/components/parameters/pipelineNameHeader"
      - $ref: "#/components/parameters/pipelineVersionHeader"
      - $ref: "#/components/parameters/pipelineParams"
      - $ref: "#/components/parameters/dbName"
      - $ref: "#/components/parameters/hints"
      - $ref: "#/components/parameters/timeout"
      - $ref: "#/components/parameters/idempotencyKey"
      - $ref: "#/components/parameters/contentEncoding"
    post:
      tags: [Logs]
      summary: Write documents as Elasticsearch's `_bulk` takes them
      requestBody: { $ref: "#/components/requestBodies/Bulk" }
      responses:
        "200": { $ref: "#/components/responses/Bulk" }
        default: { $ref: "#/components/responses/ElasticsearchError" }
    put:
      tags: [Logs]
      summary: Write documents as Elasticsearch's `_bulk` takes them
      requestBody: { $ref: "#/components/requestBodies/Bulk" }
      responses:
        "200": { $ref: "#/components/responses/Bulk" }
        default: { $ref: "#/components/responses/ElasticsearchError" }
  /v1/elasticsearch/{index}/_bulk:
    parameters:
      - {
          name: index,
          in: path,
          required: true,
          description: The table of actions that name none,
          schema: { type: string },
          example: app,
        }
      - $ref: "#/components/parameters/db"
      - $ref: "#/components/parameters/msgField"
      - $ref: "#/components/parameters/refresh"
      - $ref: "#/components/parameters/pipelineName"
      - $ref: "#/components/parameters/pipelineVersion"
      - $ref: "#/components/parameters/customTimeIndex"
      - $ref: "#/components/parameters/pipelineNameHeader"
      - $ref: "#/components/parameters/pipelineVersionHeader"
      - $ref: "#/components/parameters/pipelineParams"
      - $ref: "#/components/parameters/dbName"
      - $ref: "#/components/parameters/hints"
      - $ref: "#/components/parameters/timeout"
      - $ref: "#/components/parameters/idempotencyKey"
      - $ref: "#/components/parameters/contentEncoding"
    post:
      tags: [Logs]
      summary: Write documents as Elasticsearch's `_bulk` takes them
      requestBody: { $ref: "#/components/requestBodies/Bulk" }
      responses:
        "200": { $ref: "#/components/responses/Bulk" }
        default: { $ref: "#/components/responses/ElasticsearchError" }
    put:
      tags: [Logs]
      summary: Write documents as Elasticsearch's `_bulk` takes them
      requestBody: { $ref: "#/components/requestBodies/Bulk" }
      responses:
        "200": { $ref: "#/components/responses/Bulk" }
        default: { $ref: "#/components/responses/ElasticsearchError" }
  /v1/elasticsearch: { $ref: "#/components/pathItems/ElasticsearchCheck" }
  /v1/elasticsearch/: { $ref: "#/components/pathItems/ElasticsearchCheck" }
  /v1/elasticsearch/_license: { $ref: "#/components/pathItems/ElasticsearchCheck" }

  /v1/otlp/v1/metrics:
    post:
      tags: [OpenTelemetry]
      summary: Write metrics
      parameters:
        - $ref: "#/components/parameters/db"
        - $ref: "#/components/parameters/dbName"
        - $ref: "#/components/parameters/hints"
        - $ref: "#/components/parameters/timeout"
        - $ref: "#/components/parameters/idempotencyKey"
        - $ref: "#/components/parameters/contentEncoding"
        - $ref: "#/components/parameters/physicalTable"
        - {
            name: x-greptime-otlp-metric-promote-resource-attrs,
            in: header,
            description: "Resource attributes to make labels, as `a;b`",
            schema: { type: string },
          }
        - {
            name: x-greptime-otlp-metric-promote-all-resource-attrs,
            in: header,
            schema: { type: boolean, default: false },
          }
        - {
            name: x-greptime-otlp-metric-ignore-resource-attrs,
            in: header,
            description: "Exceptions to the one above, as `a;b`",
            schema: { type: string },
          }
        - { name: x-greptime-otlp-metric-promote-scope-attrs, in: header, schema: { type: boolean, default: false } }
        - name: x-greptime-otlp-metric-translation-strategy
          in: header
          schema:
            enum:
              [
                UnderscoreEscapingWithSuffixes,
                UnderscoreEscapingWithoutSuffixes,
                NoUTF8EscapingWithSuffixes,
                NoTranslation,
              ]
            default: UnderscoreEscapingWithSuffixes
      requestBody:
        description: OTLP's export request. As `application/octet-stream` it may be in either encoding.
        required: true
        content:
          application/x-protobuf: {}
          application/octet-stream: {}
          application/json:
            schema: { type: object }
            example:
              resourceMetrics:
                - scopeMetrics:
                    - metrics:
                        [
                          {
                            name: queue.size,
                            gauge: { dataPoints: [{ timeUnixNano: "1735689600000000000", asInt: "3" }] },
                          },
                        ]
      responses:
        "200": { $ref: "#/components/responses/OtlpExported" }
        default: { $ref: "#/components/responses/OtlpError" }
  /v1/otlp/v1/logs:
    post:
      tags: [OpenTelemetry]
      summary: Write log records, by default to `opentelemetry_logs`
      parameters:
        - $ref: "#/components/parameters/db"
        - $ref: "#/components/parameters/dbName"
        - $ref: "#/components/parameters/hints"
        - $ref: "#/components/parameters/timeout"
        - $ref: "#/components/parameters/idempotencyKey"
        - $ref: "#/components/parameters/contentEncoding"
        - $ref: "#/components/parameters/logTable"
        - {
            name: X-Greptime-Log-Extract-Keys,
            in: header,
            description: "Attributes to make tags, as `a,b`",
            schema: { type: string },
          }
        - {
            name: X-Greptime-Log-Pipeline-Name,
            in: header,
            description: Outranks `X-Greptime-Pipeline-Name`,
            schema: { type: string },
          }
        - {
            name: X-Greptime-Log-Pipeline-Version,
            in: header,
            description: Outranks `X-Greptime-Pipeline-Version`,
            schema: { type: string },
          }
        - $ref: "#/components/parameters/pipelineName"
        - $ref: "#/components/parameters/pipelineVersion"
        - $ref: "#/components/parameters/customTimeIndex"
        - $ref: "#/components/parameters/pipelineNameHeader"
        - $ref: "#/components/parameters/pipelineVersionHeader"
        - $ref: "#/components/parameters/pipelineParams"
      requestBody:
        description: OTLP's export request. As `application/octet-stream` it may be in either encoding.
        required: true
        content:
          application/x-protobuf: {}
          application/octet-stream: {}
          application/json:
            schema: { type: object }
            example:
              resourceLogs:
                - scopeLogs:
                    - logRecords: [{ timeUnixNano: "1735689600000000000", body: { stringValue: started } }]
      responses:
        "200": { $ref: "#/components/responses/OtlpExported" }
        default: { $ref: "#/components/responses/OtlpError" }
  /v1/otlp/v1/traces:
    post:
      tags: [OpenTelemetry]
      summary: Write spans
      parameters:
        - $ref: "#/components/parameters/db"
        - $ref: "#/components/parameters/dbName"
        - $ref: "#/components/parameters/hints"
        - $ref: "#/components/parameters/timeout"
        - $ref: "#/components/parameters/idempotencyKey"
        - $ref: "#/components/parameters/contentEncoding"
        - $ref: "#/components/parameters/traceTable"
      requestBody:
        description: OTLP's export request. As `application/octet-stream` it may be in either encoding.
        required: true
        content:
          application/x-protobuf: {}
          application/octet-stream: {}
          application/json:
            schema: { type: object }
            example:
              resourceSpans:
                - resource: { attributes: [{ key: service.name, value: { stringValue: shop } }] }
                  scopeSpans:
                    - spans:
                        - traceId: 7d3a9c41e5b2486f90c1aa04be6f2d58
                          spanId: 1f2e3d4c5b6a7988
                          name: GET /cart
                          kind: 2
                          startTimeUnixNano: "1735689600000000000"
                          endTimeUnixNano: "1735689600012000000"
      responses:
        "200": { $ref: "#/components/responses/OtlpExported" }
        default: { $ref: "#/components/responses/OtlpError" }

  /v1/jaeger/api/services:
    get:
      tags: [Jaeger]
      summary: List services
      parameters:
        - $ref: "#/components/parameters/spanStart"
        - $ref: "#/components/parameters/spanEnd"
        - $ref: "#/components/parameters/db"
        - $ref: "#/components/parameters/dbName"
        - $ref: "#/components/parameters/traceTable"
        - $ref: "#/components/parameters/hints"
        - $ref: "#/components/parameters/timeout"
      responses:
        "200":
          description: The list, in `data`
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/JaegerReply"
                properties:
                  data: { type: array, items: { type: string } }
        default: { $ref: "#/components/responses/JaegerError" }
  /v1/jaeger/api/services/{service}/operations:
    get:
      tags: [Jaeger]
      summary: List a service's span names
      parameters:
        - { name: service, in: path, required: true, schema: { type: string }, example: shop }
        - $ref: "#/components/parameters/spanStart"
        - $ref: "#/components/parameters/spanEnd"
        - $ref: "#/components/parameters/db"
        - $ref: "#/components/parameters/dbName"
        - $ref: "#/components/parameters/traceTable"
        - $ref: "#/components/parameters/hints"
        - $ref: "#/components/parameters/timeout"
      responses:
        "200":
          description: The list, in `data`
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/JaegerReply"
                properties:
                  data: { type: array, items: { type: string } }
        default: { $ref: "#/components/responses/JaegerError" }
  /v1/jaeger/api/operations:
    get:
      tags: [Jaeger]
      summary: List a service's span names with their kinds
      parameters:
        - { name: service, in: query, required: true, schema: { type: string }, example: shop }
        - { name: spanKind, in: query, schema: { type: string }, example: server }
        - $ref: "#/components/parameters/spanStart"
        - $ref: "#/components/parameters/spanEnd"
        - $ref: "#/components/parameters/db"
        - $ref: "#/components/parameters/dbName"
        - $ref: "#/components/parameters/traceTable"
        - $ref: "#/components/parameters/hints"
        - $ref: "#/components/parameters/timeout"
      responses:
        "200":
          description: The list, in `data`
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/JaegerReply"
                properties:
                  data: { type: array, items: { type: object, required: [name, spanKind] } }
        default: { $ref: "#/components/responses/JaegerError" }
  /v1/jaeger/api/traces:
    get:
      tags: [Jaeger]
      summary: Find the newest traces in which one span meets every condition
      parameters:
        - {
            name: traceID,
            in: query,
            description: In place of a search,
            schema: { type: array, items: { type: string } },
          }
        - { name: service, in: query, description: Required without `traceID`, schema: { type: string }, example: shop }
        - { name: operation, in: query, schema: { type: string } }
        - { name: tags, in: query, description: A JSON object of tags, schema: { type: string } }
        - { name: tag, in: query, description: "`key:value`", schema: { type: array, items: { type: string } } }
        - { name: minDuration, in: query, schema: { type: string }, example: 10ms }
        - { name: maxDuration, in: query, schema: { type: string } }
        - { name: lookback, in: query, description: A duration in place of `start`, schema: { type: string } }
        - { name: limit, in: query, schema: { type: integer, default: 100, maximum: 5000 } }
        - $ref: "#/components/parameters/spanStart"
        - $ref: "#/components/parameters/spanEnd"
        - $ref: "#/components/parameters/db"
        - $ref: "#/components/parameters/dbName"
        - $ref: "#/components/parameters/traceTable"
        - $ref: "#/components/parameters/hints"
        - $ref: "#/components/parameters/timeout"
      responses:
        "200":
          description: The list, in `data`
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/JaegerReply"
                properties:
                  data: { type: array, items: { $ref: "#/components/schemas/Trace" } }
        default: { $ref: "#/components/responses/JaegerError" }
  /v1/jaeger/api/traces/{id}:
    get:
      tags: [Jaeger]
      summary: Get one trace, or a 404
      parameters:
        - { name: id, in: path, required: true, schema: { type: string }, example: 7d3a9c41e5b2486f90c1aa04be6f2d58 }
        - $ref: "#/components/parameters/spanStart"
        - $ref: "#/components/parameters/spanEnd"
        - $ref: "#/components/parameters/db"
        - $ref: "#/components/parameters/dbName"
        - $ref: "#/components/parameters/traceTable"
        - $ref: "#/components/parameters/hints"
        - $ref: "#/components/parameters/timeout"
      responses:
        "200":
          description: The list, in `data`
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/JaegerReply"
                properties:
                  data: { type: array, items: { $ref: "#/components/schemas/Trace" } }
        default: { $ref: "#/components/responses/JaegerError" }
  /v1/jaeger/api/dependencies:
    get:
      tags: [Jaeger]
      summary: Count the calls between services
      parameters:
        - { name: endTs, in: query, description: Milliseconds since 1970; now by default, schema: { type: integer } }
        - { name: lookback, in: query, description: Milliseconds, schema: { type: integer, default: 86400000 } }
        - $ref: "#/components/parameters/db"
        - $ref: "#/components/parameters/dbName"
        - $ref: "#/components/parameters/traceTable"
        - $ref: "#/components/parameters/hints"
        - $ref: "#/components/parameters/timeout"
      responses:
        "200":
          description: The list, in `data`
          content:
            application/json:
              schema:
                $ref: "#/components/schemas/JaegerReply"
                properties:
                  data: { type: array, items: { type: object, required: [parent, child, callCount] } }
        default: { $ref: "#/components/responses/JaegerError" }

  /v1/athena: { $ref: "#/components/pathItems/Athena" }
  /v1/athena/: { $ref: "#/components/pathItems/Athena" }
  /v1/athena/results/{file}:
    get:
      tags: [Athena]
      summary: Download the whole result of a query
      security: [{ signature: [] }, { basic: [] }, { token: [] }, { proxied: [] }]
      parameters:
        - {
            name: file,
            in: path,
            required: true,
            description: "A `QueryExecutionId`, and `.csv` or `.parquet`",
            schema: { type: string },
          }
      responses:
        "200": { description: The result, content: { text/csv: {}, application/vnd.apache.parquet: {} } }
        "303": { $ref: "#/components/responses/Redirect" }
        default: { $ref: "#/components/responses/AthenaError" }

  /health: { $ref: "#/components/pathItems/Health" }
  /ready: { $ref: "#/components/pathItems/Health" }
  /status:
    get:
      tags: [Monitoring]
      summary: The database as it is committed
      responses:
        "200":
          description: Its tables, flows and lanes
          content:
            application/json: { schema: { $ref: "#/components/schemas/Status" } }
        default: { $ref: "#/components/responses/Error" }
  /metrics:
    get:
      tags: [Monitoring]
      summary: This process's metrics. Lambda has no such route.
      responses:
        "200": { description: Prometheus's text format, content: { text/plain: {} } }
        default: { $ref: "#/components/responses/Error" }

  /: { $ref: "#/components/pathItems/ToConsole" }
  /dashboard/: { $ref: "#/components/pathItems/ToConsole" }
  /dashboard:
    get:
      tags: [Console]
      summary: The console
      responses:
        "200": { description: Its page, content: { text/html: {} } }
        default: { $ref: "#/components/responses/Error" }
  /dashboard/functions:
    get:
      tags: [Console]
      summary: SQL's functions, for completion
      responses:
        "200":
          description: Their names
          content:
            application/json:
              schema: { type: array, items: { type: string } }
        default: { $ref: "#/components/responses/Error" }
  /dashboard/main.js:
    get:
      tags: [Console]
      summary: A file of the console
      responses:
        "200": { description: The file, content: { text/javascript: {} } }
        "304": { description: It matches `If-None-Match` }
        default: { $ref: "#/components/responses/Error" }
  /dashboard/styles.css:
    get:
      tags: [Console]
      summary: A file of the console
      responses:
        "200": { description: The file, content: { text/css: {} } }
        "304": { description: It matches `If-None-Match` }
        default: { $ref: "#/components/responses/Error" }
  /dashboard/icon.svg:
    get:
      tags: [Console]
      summary: A file of the console
      responses:
        "200": { description: The file, content: { image/svg+xml: {} } }
        "304": { description: It matches `If-None-Match` }
        default: { $ref: "#/components/responses/Error" }

components:
  securitySchemes:
    basic: { type: http, scheme: basic, description: A server without users needs no login. See security.md. }
    token: { type: apiKey, in: header, name: Authorization, description: "`token name:password`" }
    proxied:
      {
        type: apiKey,
        in: header,
        name: X-Greptime-Auth,
        description: "What `Authorization` would hold, where a proxy uses that",
      }
    influxUser: { type: apiKey, in: query, name: u }
    influxPassword: { type: apiKey, in: query, name: p }
    signature:
      type: apiKey
      in: header
      name: Authorization
      description: AWS Signature Version 4 for `athena`, with the name as access key and the password as secret

  pathItems:
    Health:
      get:
        tags: [Monitoring]
        summary: Whether the server is serving
        security: []
        responses: { "200": { $ref: "#/components/responses/Healthy" } }
      post:
        tags: [Monitoring]
        summary: The same, by POST
        security: []
        responses: { "200": { $ref: "#/components/responses/Healthy" } }
    ToConsole:
      get:
        tags: [Console]
        summary: Leads to the console
        security: []
        responses: { "302": { $ref: "#/components/responses/Redirect" } }
    Nothing:
      get:
        tags: [PromQL]
        summary: Always empty, as there are no rules, alerts or exemplars
        responses:
          "200": { $ref: "#/components/responses/Nothing" }
          default: { $ref: "#/components/responses/PrometheusError" }
      post:
        tags: [PromQL]
        summary: The same, by POST
        responses:
          "200": { $ref: "#/components/responses/Nothing" }
          default: { $ref: "#/components/responses/PrometheusError" }
    Pipeline:
      parameters:
        - { name: name, in: path, required: true, schema: { type: string }, example: access }
      post:
        tags: [Pipelines]
        summary: Add a version
        requestBody:
          required: true
          content:
            application/yaml:
              example: |
                processors:
                  - dissect: {field: message, pattern: '%{method} %{path}'}
            multipart/form-data:
              schema: { type: object, required: [file], properties: { file: { contentMediaType: application/yaml } } }
        responses:
          "200": { $ref: "#/components/responses/Pipeline" }
          default: { $ref: "#/components/responses/Error" }
      get:
        tags: [Pipelines]
        summary: Get a version
        parameters: [{ $ref: "#/components/parameters/pipelineVersion" }]
        responses:
          "200": { $ref: "#/components/responses/Pipeline" }
          default: { $ref: "#/components/responses/Error" }
      delete:
        tags: [Pipelines]
        summary: Delete a version
        parameters:
          - { name: version, in: query, required: true, schema: { type: string } }
        responses:
          "200": { $ref: "#/components/responses/Pipeline" }
          default: { $ref: "#/components/responses/Error" }
    DryRun:
      post:
        tags: [Pipelines]
        summary: Show the tables and rows that some records would make, and store nothing
        parameters:
          - { name: table, in: query, schema: { type: string, default: dry_run } }
          - $ref: "#/components/parameters/pipelineName"
          - $ref: "#/components/parameters/pipelineVersion"
          - $ref: "#/components/parameters/customTimeIndex"
          - $ref: "#/components/parameters/pipelineNameHeader"
          - $ref: "#/components/parameters/pipelineVersionHeader"
          - $ref: "#/components/parameters/pipelineParams"
        requestBody:
          description: If a parameter or a header names the pipeline, the body is only the records, as `/v1/ingest` takes them.
          required: true
          content:
            application/x-ndjson: {}
            text/plain: {}
            application/json:
              schema:
                properties:
                  data: { description: "The records, as text or as JSON" }
                  data_type: { type: string, description: Their media type }
                  pipeline: { type: string, description: YAML }
                  pipeline_name: { type: string }
                  pipeline_version: { type: string }
              example: { pipeline_name: greptime_identity, data: [{ level: info }] }
        responses:
          "200":
            description: Each table
            content:
              application/json:
                schema: { type: array, items: { $ref: "#/components/schemas/DryRunTable" } }
          default: { $ref: "#/components/responses/Error" }
    Ingest:
      post:
        tags: [Logs]
        summary: Write records of JSON or text
        parameters:
          - $ref: "#/components/parameters/db"
          - { name: table, in: query, description: Required without its header, schema: { type: string }, example: app }
          - $ref: "#/components/parameters/logTable"
          - $ref: "#/components/parameters/msgField"
          - $ref: "#/components/parameters/skipError"
          - { name: ignore_errors, in: query, description: The same as `skip_error`, schema: { type: boolean } }
          - $ref: "#/components/parameters/pipelineName"
          - $ref: "#/components/parameters/pipelineVersion"
          - $ref: "#/components/parameters/customTimeIndex"
          - $ref: "#/components/parameters/pipelineNameHeader"
          - $ref: "#/components/parameters/pipelineVersionHeader"
          - $ref: "#/components/parameters/pipelineParams"
          - $ref: "#/components/parameters/dbName"
          - $ref: "#/components/parameters/hints"
          - $ref: "#/components/parameters/timeout"
          - $ref: "#/components/parameters/idempotencyKey"
          - $ref: "#/components/parameters/contentEncoding"
        requestBody:
          required: true
          content:
            application/json: { example: [{ level: info, ms: 12 }] }
            application/x-ndjson: { example: "{\"level\":\"warn\",\"ms\":870}\n" }
            text/plain: { example: Each line is a record }
            application/octet-stream: {}
        responses:
          "200": { $ref: "#/components/responses/Stored" }
          default: { $ref: "#/components/responses/Error" }
    ElasticsearchCheck:
      get:
        tags: [Logs]
        summary: What Elasticsearch's clients ask before they write
        responses:
          "200":
            description: The version, or the license
            content:
              application/json:
                schema: { type: object, oneOf: [{ required: [name, cluster_name, version] }, { required: [license] }] }
          default: { $ref: "#/components/responses/ElasticsearchError" }
    Athena:
      post:
        tags: [Athena]
        summary: Call an operation of Amazon Athena's API, whose reference gives the members of each request and reply
        security: [{ signature: [] }, { basic: [] }, { token: [] }, { proxied: [] }]
        parameters:
          - name: X-Amz-Target
            in: header
            required: true
            example: AmazonAthena.StartQueryExecution
            schema:
              enum:
                - AmazonAthena.StartQueryExecution
                - AmazonAthena.GetQueryExecution
                - AmazonAthena.BatchGetQueryExecution
                - AmazonAthena.GetQueryRuntimeStatistics
                - AmazonAthena.GetQueryResults
                - AmazonAthena.StopQueryExecution
                - AmazonAthena.ListQueryExecutions
                - AmazonAthena.ListWorkGroups
                - AmazonAthena.GetWorkGroup
                - AmazonAthena.ListEngineVersions
                - AmazonAthena.ListDataCatalogs
                - AmazonAthena.GetDataCatalog
                - AmazonAthena.ListDatabases
                - AmazonAthena.GetDatabase
                - AmazonAthena.ListTableMetadata
                - AmazonAthena.GetTableMetadata
          - $ref: "#/components/parameters/hints"
        requestBody:
          content:
            application/x-amz-json-1.1:
              schema: { type: object }
              example: { QueryString: SELECT * FROM weather }
        responses:
          "200":
            description: The operation's reply
            content:
              application/x-amz-json-1.1: { schema: { type: object } }
          default: { $ref: "#/components/responses/AthenaError" }

  parameters:
    db:
      { name: db, in: query, description: "The database, which must exist", schema: { type: string, default: public } }
    dbName: { name: X-Greptime-DB-Name, in: header, description: The same as `db`, schema: { type: string } }
    timezone:
      {
        name: X-Greptime-Timezone,
        in: header,
        description: An offset or a name,
        schema: { type: string, default: UTC },
        example: Europe/Oslo,
      }
    timeout:
      name: X-Greptime-Timeout
      in: header
      description: When to stop the request. A write that timed out may still be stored.
      schema: { type: string }
      example: 60s
    hints:
      name: X-Greptime-Hints
      in: header
      description: A list such as `ttl=7d, append_mode=true`, or one a header as `X-Greptime-Hint-Ttl`. See http.md.
      schema: { type: string }
      example: read=latest
    idempotencyKey:
      name: Idempotency-Key
      in: header
      description: The same write under the same key is stored once within an hour.
      schema: { type: string }
    contentEncoding:
      { name: Content-Encoding, in: header, schema: { enum: [gzip, x-gzip, deflate, zstd, snappy, identity] } }
    precision:
      { name: precision, in: query, schema: { $ref: "#/components/schemas/TimeUnit", default: ns }, example: s }
    physicalTable:
      {
        name: physical_table,
        in: query,
        description: Where new metrics go,
        schema: { type: string, default: greptime_physical_table },
      }
    logTable: { name: X-Greptime-Log-Table-Name, in: header, schema: { type: string } }
    traceTable:
      { name: X-Greptime-Trace-Table-Name, in: header, schema: { type: string, default: opentelemetry_traces } }
    pipelineName: { name: pipeline_name, in: query, schema: { type: string } }
    pipelineNameHeader:
      { name: X-Greptime-Pipeline-Name, in: header, description: The same as `pipeline_name`, schema: { type: string } }
    pipelineVersion:
      { name: version, in: query, description: The pipeline's; the newest by default, schema: { type: string } }
    pipelineVersionHeader:
      { name: X-Greptime-Pipeline-Version, in: header, description: The same as `version`, schema: { type: string } }
    pipelineParams:
      name: X-Greptime-Pipeline-Params
      in: header
      description: Any of `flatten_json_object=true, max_nested_levels=3, skip_error=true`
      schema: { type: string }
    customTimeIndex:
      {
        name: custom_time_index,
        in: query,
        description: "`field;epoch;unit` or `field;datestr;format`",
        schema: { type: string },
      }
    msgField: { name: msg_field, in: query, description: A field that wraps the real record, schema: { type: string } }
    skipError:
      {
        name: skip_error,
        in: query,
        description: Succeed with the good records,
        schema: { type: boolean },
        example: true,
      }
    refresh:
      {
        name: refresh,
        in: query,
        description: Any value but `false` waits until queries see the rows,
        schema: { type: string },
      }
    spanStart:
      {
        name: start,
        in: query,
        description: "The earliest start of a span, in microseconds since 1970",
        schema: { type: integer },
      }
    spanEnd: { name: end, in: query, description: The latest, schema: { type: integer } }

  requestBodies:
    Lines:
      required: true
      content:
        text/plain: { example: "weather,city=Oslo celsius=11.5 1735689600" }
        application/octet-stream: {}
    Bulk:
      required: true
      content:
        application/x-ndjson:
          example: |
            {"create":{"_index":"app"}}
            {"level":"info"}

  responses:
    Error:
      description: |
        An error. Mend the request after 400, 404, 413, 415 or 422, log in after 401 or 403, and send it again after 429 or 503.
        Each protocol's own shape of error has the same headers. See http.md.
      headers:
        X-Greptime-Err-Code: { required: true, description: GreptimeDB's status code, schema: { type: integer } }
        Retry-After: { description: "Seconds, with 429 and 503", schema: { type: integer } }
        WWW-Authenticate: { description: With 401, schema: { type: string } }
      content:
        application/json:
          schema:
            type: object
            required: [code, error]
            properties: { code: { type: integer }, error: { type: string }, execution_time_ms: { type: integer } }
    PrometheusError:
      description: An error, as Prometheus gives it
      content:
        application/json:
          schema:
            type: object
            required: [status, errorType, error]
            properties:
              status: { const: error }
              errorType: { enum: [bad_data, execution, timeout, canceled, unavailable, internal] }
              error: { type: string }
    JaegerError:
      description: An error, as Jaeger gives it
      content:
        application/json:
          schema:
            $ref: "#/components/schemas/JaegerReply"
            properties: { data: { type: "null" }, errors: { type: array } }
    ElasticsearchError:
      description: An error, as Elasticsearch gives it
      content:
        application/json:
          schema:
            type: object
            required: [code, status, error]
            properties:
              { code: { type: integer }, status: { type: integer }, error: { $ref: "#/components/schemas/Reason" } }
    OtlpError:
      description: A `google.rpc.Status`, in the request's encoding
      content:
        application/json:
          schema:
            type: object
            required: [code, message]
            properties: { code: { type: integer }, message: { type: string } }
        application/x-protobuf: {}
    AthenaError:
      description: An error, as Athena gives it
      content:
        application/x-amz-json-1.1:
          schema:
            type: object
            required: [__type, Message]
            properties: { __type: { type: string }, Message: { type: string }, AthenaErrorCode: { type: string } }
    Redirect:
      description: Follow `Location`
      headers:
        Location: { required: true, schema: { type: string } }
    Healthy:
      description: It is
      content:
        application/json:
          schema:
            const: {}
    Rows:
      description: The result, in the `format` that was asked for
      content:
        application/json:
          schema:
            oneOf:
              - { $ref: "#/components/schemas/Outputs" }
              - title: json
                type: object
                required: [data, execution_time_ms]
                properties: { data: { type: array, items: { type: object } }, affected_rows: { type: integer } }
              - title: influxdb_v1
                type: object
                required: [results, execution_time_ms]
                properties:
                  results: { type: array, items: { type: object, required: [statement_id, series] } }
        text/csv: {}
        text/plain: {}
        application/vnd.apache.arrow.stream: {}
    Stored:
      description: The rows are durable
      content:
        application/json:
          schema:
            $ref: "#/components/schemas/Outputs"
            properties:
              skipped: { type: integer }
              errors: { type: array, maxItems: 10, items: { type: string } }
    Bulk:
      description: Each document succeeds or fails alone
      content:
        application/json:
          schema:
            type: object
            required: [took, errors, items]
            properties:
              took: { type: integer }
              errors: { type: boolean }
              items:
                type: array
                items:
                  type: object
                  propertyNames: { enum: [create, index, update, delete] }
                  additionalProperties:
                    type: object
                    required: [status]
                    properties:
                      {
                        _index: { type: string },
                        status: { enum: [201, 400] },
                        error: { $ref: "#/components/schemas/Reason" },
                      }
    OtlpExported:
      description: Durable, but for what `partialSuccess` counts. It is in the request's encoding.
      content:
        application/json:
          schema:
            type: object
            properties:
              partialSuccess:
                type: object
                required: [errorMessage]
                propertyNames: { enum: [errorMessage, rejectedDataPoints, rejectedLogRecords, rejectedSpans] }
                additionalProperties: { type: string }
        application/x-protobuf: {}
    Pipeline:
      description: The version, and from GET its YAML
      content:
        application/json:
          schema:
            type: object
            required: [name, version, pipelines, execution_time_ms]
            properties:
              name: { type: string }
              version: { type: string }
              pipelines:
                type: array
                items: { type: object, required: [name, version], properties: { pipeline: { type: string } } }
    Samples:
      description: The value of the query
      content:
        application/json:
          schema:
            $ref: "#/components/schemas/PrometheusReply"
            properties:
              data:
                type: object
                required: [resultType, result]
                oneOf:
                  - properties:
                      { resultType: { enum: [scalar, string] }, result: { $ref: "#/components/schemas/Sample" } }
                  - properties:
                      resultType: { enum: [vector, matrix] }
                      result:
                        type: array
                        items:
                          type: object
                          required: [metric]
                          properties:
                            metric: { $ref: "#/components/schemas/Labels" }
                            value: { $ref: "#/components/schemas/Sample" }
                            values: { type: array, items: { $ref: "#/components/schemas/Sample" } }
    Series:
      description: Their labels
      content:
        application/json:
          schema:
            $ref: "#/components/schemas/PrometheusReply"
            properties:
              data: { type: array, items: { $ref: "#/components/schemas/Labels" } }
    Names:
      description: In order
      content:
        application/json:
          schema:
            $ref: "#/components/schemas/PrometheusReply"
            properties:
              data: { type: array, items: { type: string } }
    Metadata:
      description: By the metric's name
      content:
        application/json:
          schema:
            $ref: "#/components/schemas/PrometheusReply"
            properties:
              data:
                type: object
                additionalProperties: { type: array, items: { type: object, required: [type, help, unit] } }
    FormattedQuery:
      description: Its text
      content:
        application/json:
          schema:
            $ref: "#/components/schemas/PrometheusReply"
            properties:
              data: { type: string }
    BuildInfo:
      description: Clients choose their features by it
      content:
        application/json:
          schema:
            $ref: "#/components/schemas/PrometheusReply"
            properties:
              data: { type: object, required: [version] }
    Nothing:
      description: An empty list
      content:
        application/json:
          schema:
            $ref: "#/components/schemas/PrometheusReply"
            properties:
              data: { enum: [{ groups: [] }, { alerts: [] }, []] }

  schemas:
    TimeUnit: { enum: [ns, "n", us, u, µ, ms, s, m, h] }
    Time: { type: string, description: "Seconds since 1970, or RFC 3339" }
    Duration: { type: string, description: "Seconds, or such as `1m30s`" }
    Limit: { type: integer, minimum: 0, description: The most results; 0 is no limit }
    FormatForm:
      type: object
      properties:
        format:
          enum: [greptimedb_v1, json, influxdb_v1, csv, csvWithNames, csvWithNamesAndTypes, table, arrow, "null"]
          default: greptimedb_v1
        epoch: { $ref: "#/components/schemas/TimeUnit", description: The unit of times in `influxdb_v1` }
        escape_formulas:
          { type: boolean, default: true, description: Whether CSV marks text that a spreadsheet would run }
    SqlForm:
      $ref: "#/components/schemas/FormatForm"
      required: [sql]
      properties: { sql: { type: string }, db: { type: string, default: public } }
      examples: [{ sql: "SELECT city, celsius FROM weather" }]
    QueryForm:
      type: object
      required: [query]
      properties: { query: { type: string } }
      examples: [{ query: sum by(city)(weather) }]
    EvaluationForm:
      type: object
      required: [query]
      properties:
        query: { type: string }
        lookback_delta: { $ref: "#/components/schemas/Duration", default: 5m }
        timeout: { $ref: "#/components/schemas/Duration", default: 2m }
    StepsForm:
      $ref: "#/components/schemas/EvaluationForm"
      required: [start, end, step]
      properties:
        start: { $ref: "#/components/schemas/Time" }
        end: { $ref: "#/components/schemas/Time" }
        step: { $ref: "#/components/schemas/Duration" }
    InstantForm:
      $ref: "#/components/schemas/EvaluationForm"
      properties: { time: { $ref: "#/components/schemas/Time" }, limit: { $ref: "#/components/schemas/Limit" } }
      examples: [{ query: weather, time: "2025-01-01T00:01:00Z" }]
    RangeForm:
      $ref: "#/components/schemas/StepsForm"
      properties: { limit: { $ref: "#/components/schemas/Limit" } }
      examples: [{ query: weather, start: "1735689600", end: "1735689660", step: 30s }]
    PromqlForm:
      allOf: [{ $ref: "#/components/schemas/StepsForm" }, { $ref: "#/components/schemas/FormatForm" }]
      examples: [{ query: weather, start: "1735689600", end: "1735689660", step: 30s }]
    SearchForm:
      type: object
      properties:
        match[]: { type: array, items: { type: string }, description: Selectors }
        start: { $ref: "#/components/schemas/Time" }
        end: { $ref: "#/components/schemas/Time" }
        limit: { $ref: "#/components/schemas/Limit" }
      examples: [{ "match[]": [weather] }]
    SeriesForm:
      $ref: "#/components/schemas/SearchForm"
      required: ["match[]"]
      examples: [{ "match[]": ['weather{city="Oslo"}'] }]
    MetadataForm:
      type: object
      properties: { metric: { type: string }, limit: { type: integer } }
      examples: [{ limit: 10 }]
    Outputs:
      title: greptimedb_v1
      type: object
      required: [output, execution_time_ms]
      properties:
        execution_time_ms: { type: integer }
        output:
          description: One for each statement
          type: array
          items:
            type: object
            oneOf: [{ required: [affectedrows] }, { required: [records] }]
            properties: { affectedrows: { type: integer }, records: { $ref: "#/components/schemas/Records" } }
    Records:
      type: object
      required: [schema, rows, total_rows]
      properties:
        schema:
          type: object
          required: [column_schemas]
          properties:
            column_schemas:
              type: array
              items: { type: object, required: [name, data_type], additionalProperties: { type: string } }
        rows: { type: array, items: { type: array } }
        total_rows: { type: integer }
    PrometheusReply:
      type: object
      required: [status, data]
      properties:
        status: { const: success }
        warnings: { type: array, items: { type: string } }
        infos: { type: array, items: { type: string } }
    Labels: { type: object, additionalProperties: { type: string } }
    Sample:
      description: Seconds since 1970, and the value
      type: array
      prefixItems: [{ type: number }, { type: string }]
      minItems: 2
      maxItems: 2
    Reason: { type: object, required: [type, reason], additionalProperties: { type: string } }
    DryRunTable:
      type: object
      required: [table_name, schema, rows]
      properties:
        table_name: { type: string }
        schema: { type: array, items: { type: object, required: [name, data_type, column_type, fulltext] } }
        rows:
          type: array
          items: { type: array, items: { type: object, required: [key, value, data_type, semantic_type] } }
    JaegerReply:
      type: object
      required: [data, total, limit, offset, errors]
      properties:
        total: { type: integer }
        errors: { type: [array, "null"], items: { type: object, required: [code, msg] } }
    Tags: { type: array, items: { type: object, required: [key, type, value] } }
    Trace:
      type: object
      required: [traceID, spans, processes]
      properties:
        traceID: { type: string }
        processes:
          type: object
          additionalProperties:
            type: object
            required: [serviceName, tags]
            properties: { serviceName: { type: string }, tags: { $ref: "#/components/schemas/Tags" } }
        spans:
          type: array
          items:
            type: object
            required: [traceID, spanID, processID, operationName, startTime, duration, references, tags, logs]
            properties:
              startTime: { type: integer, description: Microseconds since 1970 }
              duration: { type: integer, description: Microseconds }
              references: { type: array, items: { type: object, required: [refType, traceID, spanID] } }
              tags: { $ref: "#/components/schemas/Tags" }
              logs: { type: array, items: { type: object, required: [timestamp, fields] } }
    Status:
      type: object
      required: [version, tables, flows, failing_flows, lanes]
      properties:
        version: { type: string }
        tables: { type: integer }
        flows: { type: integer }
        failing_flows: { type: array, items: { type: object, required: [name, error, failures] } }
        lanes:
          type: array
          items:
            type: object
            required: [lane, files, uncompacted_files, rows, bytes, set_aside_records, set_aside, wal_gaps]
            properties:
              set_aside: { type: array, items: { type: object, required: [object, reason, at] } }
              flushed_until: { type: string }
              wal_gaps: { type: array, items: { type: object, required: [from, to] } }
            additionalProperties: { type: integer }
