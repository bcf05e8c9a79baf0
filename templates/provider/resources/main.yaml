provider: 'PROVIDER_NAME'
resource: note
name: welcome
config:
  title: welcome
  text: Hello
