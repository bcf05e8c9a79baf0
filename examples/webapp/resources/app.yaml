provider: local
resource: directory
name: out
config:
  path: out
  mode: '0700'
---
# The URL is a secret, so the whole content is masked in plans and in "holdfast get".
provider: local
resource: file
name: env
config:
  path: ${local/directory/out.outputs.path}/app.env
  mode: '0600'
  content: |
    DATABASE_URL=${postgres/app_database/main.outputs.connection_url}
    UPLOADS_BUCKET=${aws/s3_bucket/uploads.outputs.name}
    JOBS_QUEUE_URL=${aws/sqs_queue/jobs.outputs.url}
    SESSIONS_TABLE=${aws/dynamodb_table/sessions.outputs.name}
