<bom xmlns="http://cyclonedx.org/schema/bom/1.6" version="1">
  <metadata><component bom-ref="app"><name>app</name></component></metadata>
  <components>
    <component bom-ref="mid"><purl>pkg:npm/mid@1.0.0</purl></component>
    <component bom-ref="lib"><purl>pkg:npm/lib@1.0.0</purl></component>
  </components>
  <dependencies>
    <dependency ref="app"><dependency ref="mid"><dependency ref="lib"/></dependency></dependency>
  </dependencies>
</bom>
