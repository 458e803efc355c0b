package org.pkcs11rpc.e2e.consumers;

import java.io.StringReader;
import java.time.Duration;
import java.util.Properties;
import org.apache.kafka.clients.admin.Admin;
import org.junit.jupiter.api.Test;
import org.pkcs11rpc.fixture.KeyType;

/** Kafka's client, as far as its handshake: the server here is no broker. */
class KafkaTest {
    @Test
    void authenticatesFromItsProperties() throws Exception {
        try (Site site = Site.standard().withProviderInstalled();
                Doorman broker = new Doorman()) {
            Properties properties = new Properties();
            properties.load(new StringReader(site.localize(Manual.snippet("kafka-client"))));
            properties.setProperty("bootstrap.servers", "127.0.0.1:" + broker.port());
            properties.setProperty(
                    "ssl.truststore.location", site.path(Site.TRUST).toString());

            Admin client = Admin.create(properties);
            try {
                client.describeCluster();
                broker.assertAdmits(KeyType.P256);
            } finally {
                client.close(Duration.ZERO);
            }
        }
    }
}
