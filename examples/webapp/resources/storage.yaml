# All AWS accounts share one set of bucket names.
provider: holdfast
resource: id
name: bucket
config:
  prefix: webapp-uploads-
---
provider: aws
resource: s3_bucket
name: uploads
config:
  name: ${holdfast/id/bucket.outputs.value}
  versioning: true
  tags: { app: webapp }
  # A destroy also deletes what users have uploaded. Leave this out where that matters.
  force_destroy: true
---
provider: aws
resource: s3_object
name: robots
config:
  bucket: ${aws/s3_bucket/uploads.outputs.name}
  key: robots.txt
  content_type: text/plain
  content: |
    User-agent: *
    Disallow: /
---
provider: aws
resource: sqs_queue
name: failed-jobs
config:
  name: webapp-failed-jobs
  message_retention_seconds: 1209600
---
provider: aws
resource: sqs_queue
name: jobs
config:
  name: webapp-jobs
  visibility_timeout_seconds: 120
  dead_letter_queue: ${aws/sqs_queue/failed-jobs.outputs.arn}
  max_receive_count: 5
---
provider: aws
resource: dynamodb_table
name: sessions
config:
  name: webapp-sessions
  partition_key: { name: id }
  ttl_attribute: expires_at
