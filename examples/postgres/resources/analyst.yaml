# A second user, who can read the tables in the reports schema.
provider: holdfast
resource: password
name: analyst
config:
  length: 24
---
provider: postgres
resource: role
name: analyst
config:
  name: shop_analyst
  login: true
  password: ${holdfast/password/analyst.outputs.value}
  connection_limit: 5
---
provider: postgres
resource: grant
name: analyst-schema
config:
  role: ${postgres/role/analyst.outputs.name}
  database: ${postgres/schema/reports.outputs.database}
  object_type: schema
  schema: ${postgres/schema/reports.outputs.name}
  privileges: [USAGE]
---
provider: postgres
resource: grant
name: analyst-tables
config:
  role: ${postgres/role/analyst.outputs.name}
  database: ${postgres/schema/reports.outputs.database}
  object_type: table
  schema: ${postgres/schema/reports.outputs.name}
  privileges: [SELECT]
