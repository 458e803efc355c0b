<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>

  <parent>
    <groupId>org.pkcs11rpc</groupId>
    <artifactId>pkcs11rpc-parent</artifactId>
    <version>0.1.0</version>
  </parent>

  <artifactId>pkcs11rpc-rpc-transport</artifactId>
  <name>PKCS11RPC transport</name>
  <description>A typed PKCS#11 client that speaks p11-kit's RPC protocol.</description>

  <properties>
    <!-- The parsers' property tests must pass in a small heap. -->
    <argLine>-Xmx128m</argLine>
  </properties>

  <build>
    <plugins>
      <plugin>
        <artifactId>maven-source-plugin</artifactId>
      </plugin>
      <plugin>
        <artifactId>maven-javadoc-plugin</artifactId>
      </plugin>
    </plugins>
  </build>
</project>
