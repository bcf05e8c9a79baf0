# It owns a generated password, a role and a database.
provider: postgres
resource: app_database
name: main
config:
  name: webapp
  rotate_after: 90d
  # Change this to get a new password now. All that uses it follows in the same apply.
  rotate_trigger: first
---
provider: postgres
resource: extension
name: citext
config:
  database: ${postgres/app_database/main.outputs.name}
  name: citext
---
# For the parts of the application that run in AWS.
provider: aws
resource: secret
name: database-url
config:
  name: webapp/database-url
  value: ${postgres/app_database/main.outputs.connection_url}
  # Without a recovery window, the name is free again right after a destroy.
  recovery_window_days: 0
