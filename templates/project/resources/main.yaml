# yaml-language-server: $schema=../holdfast.schema.json

# The order of resources does not matter: Holdfast follows the references.
- provider: local
  resource: file
  name: hello
  config:
    path: out/hello.txt
    content: "Hello from ${holdfast/config/greeting.outputs.data.sender}!\n"

- provider: holdfast
  resource: config
  name: greeting
  config:
    data: { sender: Holdfast }
