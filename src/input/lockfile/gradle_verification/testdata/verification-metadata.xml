<?xml version="1.0" encoding="UTF-8"?>
<verification-metadata xmlns="https://schema.gradle.org/dependency-verification">
  <components>
    <component group="com.example" name="lib" version="1.0.0">
      <artifact name="lib-1.0.0.jar"><sha256 value="0a"/></artifact>
    </component>
    <component group="com.example" name="mid" version="9+1"/>
  </components>
</verification-metadata>
