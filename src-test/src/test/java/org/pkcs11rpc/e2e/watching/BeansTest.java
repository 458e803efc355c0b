package org.pkcs11rpc.e2e.watching;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import java.io.ByteArrayInputStream;
import java.lang.management.ManagementFactory;
import java.security.KeyStore;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.Future;
import javax.management.JMException;
import javax.management.MBeanAttributeInfo;
import javax.management.MBeanServer;
import javax.management.ObjectName;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.pkcs11rpc.e2e.recovery.Rig;
import org.pkcs11rpc.e2e.recovery.Signer;
import org.pkcs11rpc.fixture.Await;
import org.pkcs11rpc.fixture.Ckr;
import org.pkcs11rpc.fixture.Endpoint;
import org.pkcs11rpc.fixture.Interceptor;
import org.pkcs11rpc.fixture.Scratch;
import org.pkcs11rpc.fixture.Server;
import org.pkcs11rpc.fixture.SoftHsm;
import org.pkcs11rpc.fixture.StandardToken;
import org.pkcs11rpc.fixture.Tap;
import org.pkcs11rpc.provider.Pkcs11RpcProvider;

/** What {@code x-jmx} publishes. */
class BeansTest {
    private static final MBeanServer BEANS = ManagementFactory.getPlatformMBeanServer();
    private static final String JMX = "x-jmx=true";
    private static final String PROVIDER = "Provider,name=default";
    private static final String TOKEN = "Token,name=default,token=web";

    @AutoClose
    private final Rig rig = new Rig();

    @Test
    void everyCounterIsAnAttributeAndEveryAttributeANumber() throws Exception {
        Tap tap = rig.tap();
        Pkcs11RpcProvider provider = rig.provider(tap, JMX);
        Signer signer = Signer.of(Rig.load(provider, SoftHsm.PIN), "ec").sign();
        tap.cutConnections();
        signer.sign();

        Map<String, Object> attributes = read(PROVIDER);
        provider.counters()
                .asMap()
                .forEach((counter, value) -> assertThat(
                                attributes.get(counter.name().replace("_", "")))
                        .as(counter.name())
                        .isEqualTo(value));
        assertThat(attributes.values()).hasOnlyElementsOfType(Number.class);
        assertThat(List.of("P50", "P90", "P99", "Max").stream()
                        .map(each -> (Double) attributes.get("Latency" + each + "Seconds"))
                        .toList())
                .isSorted()
                .allMatch(seconds -> seconds > 0);
    }

    @Test
    void providersTakeFreeNamesAndGiveThemBack() throws Exception {
        Tap tap = rig.tap();
        rig.open(tap);
        assertThat(names("*")).isEmpty();

        List<Pkcs11RpcProvider> providers =
                List.of(rig.provider(tap, JMX), rig.provider(tap, JMX), rig.provider(tap, JMX, "x-name=shop"));
        for (Pkcs11RpcProvider provider : providers) {
            Rig.load(provider, SoftHsm.PIN);
            Rig.load(provider, SoftHsm.PIN);
        }
        assertThat(names("*")).hasSize(9);
        assertThat(names("type=Provider,*"))
                .containsOnly("type=" + PROVIDER, "type=" + PROVIDER + "#2", "type=Provider,name=shop");

        providers.get(0).close();
        assertThat(names("*")).hasSize(6).noneMatch(name -> name.matches(".*name=default(,.*)?"));
        providers.forEach(Pkcs11RpcProvider::close);
        Pkcs11RpcProvider unused = rig.provider(tap, JMX);
        unused.close();
        assertThatThrownBy(() -> Rig.load(unused, SoftHsm.PIN)).hasMessageContaining("closed");
        assertThat(names("*")).isEmpty();
    }

    @Test
    void aDescriptorTurnsItOnAndAnyLabelStaysText() throws Exception {
        String label = "a,b=\"c\":*?";
        SoftHsm module = rig.own(SoftHsm.create());
        module.initToken(label);
        String descriptor = "pkcs11:?" + rig.serve(module).query() + "&" + JMX;

        KeyStore.getInstance("PKCS11RPC", rig.own(new Pkcs11RpcProvider()))
                .load(new ByteArrayInputStream(descriptor.getBytes(UTF_8)), null);

        assertThat(read("Token,name=default,token=" + ObjectName.quote(label)))
                .containsEntry("Reachable", 1)
                .containsEntry("LoggedIn", 0);
        assertThat((Double) read(PROVIDER).get("CertificateDaysLeft")).isNaN();
    }

    @Test
    void eachAddressHasItsStateAndACommandIsHidden() throws Exception {
        Tap tap = rig.tap();
        String command = "|" + Scratch.path("absent") + " --password hunter2";
        Pkcs11RpcProvider provider =
                rig.provider("pkcs11:token=web?x-remote=" + Endpoint.encode(command) + "&" + tap.query() + "&" + JMX);
        Signer.of(Rig.load(provider, SoftHsm.PIN), "ec").sign();

        String address = "Address,name=default,token=web,index=";
        Await.until(
                "the first address fails",
                () -> read(address + 0).get("Failing").equals(1));
        assertThat(read(address + 0)).isEqualTo(Map.of("Address", "command", "Failing", 1, "OpenConnections", 0));
        assertThat(read(address + 1)).isEqualTo(Map.of("Address", tap.address(), "Failing", 0, "OpenConnections", 1));
        assertThat(read(TOKEN)).containsEntry("Reachable", 1);
    }

    @Test
    void aPinThatNoLongerWorksShowsUntilTheNextLogin() throws Exception {
        Tap tap = rig.tap();
        Pkcs11RpcProvider provider = rig.provider(tap, JMX);
        Signer signer = Signer.of(Rig.load(provider, SoftHsm.PIN), "ec").sign();

        tap.on("C_Login", Interceptor.fail(Ckr.PIN_INCORRECT).once());
        tap.cutConnections();
        assertThatThrownBy(signer::sign).hasMessageContaining("rejected the PIN");
        assertThat(read(TOKEN)).isEqualTo(Map.of("Reachable", 1, "LoggedIn", 0, "LoginSuspended", 1));

        Rig.load(provider, SoftHsm.PIN);
        assertThat(read(TOKEN)).isEqualTo(Map.of("Reachable", 1, "LoggedIn", 1, "LoginSuspended", 0));
    }

    /** The held login and the listing behind it have every lock that a reader might want. */
    @Test
    void readingAsksTheTokenNothingAndWaitsForNobody() throws Exception {
        Tap tap = rig.tap();
        KeyStore store = rig.open(tap, JMX, "x-timeout=2m");
        CountDownLatch thaw = new CountDownLatch(1);
        tap.on("C_Login", Interceptor.holdUntil(thaw));
        tap.cutConnections();
        tap.reset();
        Future<Boolean> lookup = Rig.inBackground(() -> store.containsAlias("absent"));
        Await.until("the login is held", () -> tap.callNames().contains("C_Login"));

        assertThat(names("*"))
                .hasSize(3)
                .allSatisfy(name ->
                        assertThat(read(name.substring("type=".length()))).isNotEmpty());
        assertThat((Double) read(PROVIDER).get("CertificateDaysLeft")).isBetween(364.0, 365.0);
        assertThat(lookup).isNotDone();
        thaw.countDown();
        assertThat(lookup.get()).isFalse();
    }

    @Test
    void theDaysLeftFollowARenewalByThisStoreOrAnotherProvider() throws Exception {
        Server server = rig.serve(StandardToken.copy());
        KeyStore store = rig.open(server, JMX);

        Leaves.renew(store, Duration.ofDays(9), Duration.ofDays(-2));
        assertThat((Double) read(PROVIDER).get("CertificateDaysLeft")).isBetween(-2.1, -2.0);

        Leaves.renew(rig.open(server), Duration.ZERO, Duration.ofDays(90));
        Rig.load(store.getProvider(), SoftHsm.PIN);
        assertThat((Double) read(PROVIDER).get("CertificateDaysLeft")).isBetween(89.9, 90.0);
    }

    private static List<String> names(String pattern) throws Exception {
        return BEANS.queryNames(new ObjectName("org.pkcs11rpc:" + pattern), null).stream()
                .map(ObjectName::getKeyPropertyListString)
                .toList();
    }

    private static Map<String, Object> read(String keys) {
        try {
            ObjectName name = new ObjectName("org.pkcs11rpc:type=" + keys);
            Map<String, Object> attributes = new TreeMap<>(String.CASE_INSENSITIVE_ORDER);
            for (MBeanAttributeInfo each : BEANS.getMBeanInfo(name).getAttributes()) {
                attributes.put(each.getName(), BEANS.getAttribute(name, each.getName()));
            }
            return attributes;
        } catch (JMException e) {
            throw new AssertionError(e);
        }
    }
}
