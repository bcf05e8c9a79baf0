# A database, a role that owns it and a password. To see the URL that signs in:
#   holdfast get postgres/app_database/shop --show-secrets
provider: postgres
resource: app_database
name: shop
config:
  name: shop
  rotate_after: 90d
---
provider: postgres
resource: extension
name: citext
config:
  database: ${postgres/app_database/shop.outputs.name}
  name: citext
---
provider: postgres
resource: schema
name: reports
config:
  database: ${postgres/app_database/shop.outputs.name}
  name: reports
  owner: ${postgres/app_database/shop.outputs.user}
