package org.pkcs11rpc.e2e.consumers;

import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.pkcs11rpc.e2e.consumers.apps.BootApplication;
import org.pkcs11rpc.fixture.Daemon;
import org.pkcs11rpc.fixture.KeyType;

/** Spring Boot, started with {@code java -jar} and configured by {@code application.properties}. */
class SpringBootTest {
    @ParameterizedTest
    @CsvSource({"spring-server, RSA", "spring-bundle, P256", "doctor, P384"})
    void servesWithATokenKey(String properties, KeyType key) throws Exception {
        List<Path> libraries = Jars.ofGroups(
                "org/springframework", "org/apache/tomcat", "jakarta/annotation", "commons-logging", "io/micrometer");
        try (Site site = Site.standard()) {
            String lines =
                    properties.equals("doctor") ? site.followDoctor(key, "springBoot") : Manual.snippet(properties);
            site.write("application.properties", lines + """

                    server.address=127.0.0.1
                    server.port=0
                    server.servlet.register-default-servlet=true
                    """);
            String java = site.launch("module-path", BootApplication.class, libraries);
            try (Daemon boot =
                    site.shell(Manual.snippet("spring-trust") + java).start().awaitLog("Started BootApplication")) {
                Visitor.assertServes(Site.ports(boot, "started on port (\\d+)").get(0), key, "Hello from Spring Boot");
            }
        }
    }
}
