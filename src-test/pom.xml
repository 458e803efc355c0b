<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>

  <parent>
    <groupId>org.pkcs11rpc</groupId>
    <artifactId>pkcs11rpc-parent</artifactId>
    <version>0.1.0</version>
  </parent>

  <artifactId>pkcs11rpc-tests</artifactId>
  <name>PKCS11RPC end-to-end tests</name>
  <description>The fixture that starts real servers, and the tests that use it.</description>

  <dependencies>
    <dependency>
      <groupId>org.pkcs11rpc</groupId>
      <artifactId>pkcs11rpc</artifactId>
      <version>${project.version}</version>
    </dependency>
    <dependency>
      <groupId>org.testcontainers</groupId>
      <artifactId>testcontainers</artifactId>
      <version>2.0.5</version>
    </dependency>
    <dependency>
      <groupId>org.slf4j</groupId>
      <artifactId>slf4j-nop</artifactId>
      <version>2.0.20</version>
      <scope>runtime</scope>
    </dependency>
    <dependency>
      <groupId>org.slf4j</groupId>
      <artifactId>slf4j-api</artifactId>
      <version>2.0.20</version>
    </dependency>
  </dependencies>

  <build>
    <resources>
      <!-- On the class path, so that the fixture works from any folder and from its jar. -->
      <resource>
        <directory>servers</directory>
        <targetPath>org/pkcs11rpc/fixture/servers</targetPath>
      </resource>
    </resources>
  </build>
</project>
