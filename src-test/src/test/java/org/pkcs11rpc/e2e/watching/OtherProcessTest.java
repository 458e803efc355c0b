package org.pkcs11rpc.e2e.watching;

import static java.nio.charset.StandardCharsets.ISO_8859_1;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.tuple;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import javax.management.JMX;
import javax.management.MBeanServerConnection;
import javax.management.ObjectName;
import javax.management.remote.JMXConnectorFactory;
import javax.management.remote.JMXServiceURL;
import jdk.jfr.consumer.RecordedEvent;
import jdk.jfr.consumer.RecordingFile;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.pkcs11rpc.e2e.recovery.Rig;
import org.pkcs11rpc.fixture.Await;
import org.pkcs11rpc.fixture.Endpoint;
import org.pkcs11rpc.fixture.Generation;
import org.pkcs11rpc.fixture.Output;
import org.pkcs11rpc.fixture.Pipe;
import org.pkcs11rpc.fixture.Scratch;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tools;
import org.pkcs11rpc.keystore.AddressMXBean;
import org.pkcs11rpc.keystore.ProviderMXBean;
import org.pkcs11rpc.keystore.TokenMXBean;

/** MXBeans and Flight Recorder events of an application in its own JVM. */
class OtherProcessTest {
    @AutoClose
    private final Rig rig = new Rig();

    @Test
    @SuppressWarnings("BanJNDI") // The peer is our own child.
    void anOutageAndItsEndShowOverRemoteJmx() throws Exception {
        Server server = rig.serve(StandardToken.copy());
        int port = Tools.freePort();
        rig.own(Tools.java(
                                Application.class,
                                "-Djava.rmi.server.hostname=127.0.0.1",
                                "-Dcom.sun.management.jmxremote.host=127.0.0.1",
                                "-Dcom.sun.management.jmxremote.port=" + port,
                                "-Dcom.sun.management.jmxremote.authenticate=false",
                                "-Dcom.sun.management.jmxremote.ssl=false")
                        .with(uri(server) + "&x-jmx=true&x-timeout=2m", "forever")
                        .start())
                .awaitLog("signed");
        MBeanServerConnection beans = rig.own(JMXConnectorFactory.connect(
                        new JMXServiceURL("service:jmx:rmi:///jndi/rmi://127.0.0.1:" + port + "/jmxrmi")))
                .getMBeanServerConnection();
        ProviderMXBean provider = bean(beans, "Provider,name=default", ProviderMXBean.class);
        TokenMXBean token = bean(beans, "Token,name=default,token=web", TokenMXBean.class);
        AddressMXBean address = bean(beans, "Address,name=default,token=web,index=0", AddressMXBean.class);
        assertThat(List.of(token.getReachable(), token.getLoggedIn(), address.getFailing()))
                .containsExactly(1, 1, 0);

        server.kill();
        Await.until("the outage shows", () -> token.getReachable() == 0 && provider.getFailedConnects() > 2);
        assertThat(address.getFailing()).isOne();
        assertThat(address.getOpenConnections()).isZero();
        assertThat(address.getAddress()).isEqualTo(server.address());
        assertThat(provider.getCertificateDaysLeft()).isBetween(364.0, 365.0);
        assertThat(provider.getLatencyP50Seconds()).isPositive();
        long operations = provider.getOperations();

        server.restart();
        Await.until("it signs again", () -> provider.getOperations() > operations);
        assertThat(List.of(token.getReachable(), address.getFailing(), address.getOpenConnections()))
                .containsExactly(1, 0, 1);
        assertThat(provider.getRetries()).isPositive();
        assertThat(provider.getFailedOperations()).isZero();
    }

    @Test
    void aRecordingHasEachOperationAndReconnectAndNoSecret() throws Exception {
        Pipe pipe = new Pipe(Generation.newest(), rig.own(StandardToken.copy()));
        String command = "|env PASSWORD=hunter2 " + pipe.address().substring(1);
        Path file = Scratch.path("recording.jfr");

        Output output = Tools.java(RecordingApplication.class)
                .with(
                        "pkcs11:token=web?pin-value=" + SoftHsm.PIN + "&x-remote=" + Endpoint.encode(command),
                        file.toString())
                .run();

        assertThat(output.exitCode()).as(output.stderr()).isZero();
        assertThat(output.stdout().lines()).contains("allocated before: 0", "allocated after: 0");
        List<RecordedEvent> operations = events(file, "Operation");
        assertThat(operations)
                .filteredOn(event -> event.getString("operation").equals("SIGN"))
                .allSatisfy(event -> {
                    assertThat(event.getString("key")).contains("object=rsa");
                    assertThat(event.getString("token")).isEqualTo("pkcs11:token=web");
                    assertThat(event.getString("mechanism")).contains("RSA_PKCS");
                })
                .map(event -> tuple(event.getInt("attempts"), event.getString("address"), event.getString("failure")))
                .containsExactly(tuple(1, "command", null), tuple(2, "command", null), tuple(0, null, "IOException"));
        assertThat(operations).anyMatch(event -> event.getString("key") == null && event.getInt("attempts") == 1);
        assertThat(events(file, "Reconnect"))
                .map(event -> tuple(event.getBoolean("spare"), event.getString("address"), event.getString("failure")))
                .containsExactly(tuple(false, "command", null));
        assertThat(Files.readString(file, ISO_8859_1)).contains("object=rsa").doesNotContain("hunter2", SoftHsm.PIN);
    }

    @Test
    void whatIsOffLoadsNoClassButTheOneThatSaysSo() {
        String loaded = Tools.java(Application.class, "-Xlog:class+load")
                .with(uri(StandardToken.server(Generation.newest())))
                .output();

        assertThat(loaded.lines().filter(line -> line.matches(".*] (jdk\\.jfr|javax?\\.(lang\\.)?management)\\..*")))
                .singleElement()
                .asString()
                .contains(" jdk.jfr.FlightRecorder ");
        assertThat(loaded).doesNotContain("keystore.monitor.", "OperationEvent", "Latencies", "ServerWait");
    }

    @Test
    void aRuntimeWithNeitherModuleSignsAndSaysWhyThereIsNoBean() {
        Output output = Tools.java(Application.class, "--limit-modules", "java.base,jdk.crypto.ec")
                .with(uri(StandardToken.server(Generation.newest())) + "&x-jmx=true")
                .run();

        assertThat(output.orThrow()).contains("signed 256");
        assertThat(output.stderr()).containsOnlyOnce("x-jmx has no effect. It needs the module java.management");
    }

    private static String uri(Endpoint endpoint) {
        return endpoint.uri(Rig.TOKEN) + "&pin-value=" + SoftHsm.PIN;
    }

    private static <T> T bean(MBeanServerConnection beans, String keys, Class<T> type) throws Exception {
        return JMX.newMXBeanProxy(beans, new ObjectName("org.pkcs11rpc:type=" + keys), type);
    }

    private static List<RecordedEvent> events(Path file, String name) throws Exception {
        return RecordingFile.readAllEvents(file).stream()
                .filter(event -> event.getEventType().getName().equals("org.pkcs11rpc." + name))
                .toList();
    }
}
