package org.pkcs11rpc.keystore.connection;

import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.Collectors;
import org.pkcs11rpc.keystore.config.ModuleAddresses;
import org.pkcs11rpc.keystore.config.Timeouts;
import org.pkcs11rpc.rpc.client.Batch;
import org.pkcs11rpc.rpc.client.ClientOptions;
import org.pkcs11rpc.rpc.client.ModuleCalls;
import org.pkcs11rpc.rpc.client.Pkcs11Client;
import org.pkcs11rpc.rpc.client.Reply;
import org.pkcs11rpc.rpc.client.SlotCalls;
import org.pkcs11rpc.rpc.error.ConnectionException;
import org.pkcs11rpc.rpc.error.Pkcs11Exception;
import org.pkcs11rpc.rpc.transport.Deadline;
import org.pkcs11rpc.rpc.transport.Transport;
import org.pkcs11rpc.rpc.types.Done;
import org.pkcs11rpc.rpc.types.LibraryInfo;
import org.pkcs11rpc.rpc.types.MechanismType;
import org.pkcs11rpc.rpc.types.ReturnCode;
import org.pkcs11rpc.rpc.types.SlotId;
import org.pkcs11rpc.rpc.types.SlotInfo;
import org.pkcs11rpc.rpc.types.TokenInfo;

/**
 * A client on which {@code C_Initialize} has succeeded, with the module's tokens. Its owner must close it or pass it
 * on.
 *
 * @param address the index of its address among the module's addresses
 * @param faults the errors of slots whose token could not be read
 * @param mechanisms the list of each slot that gave one
 */
public record InitializedModule(
        Pkcs11Client client,
        int address,
        List<TokenDescription> tokens,
        List<Pkcs11Exception> faults,
        Map<SlotId, List<MechanismType>> mechanisms)
        implements AutoCloseable {
    private static final int MAX_SLOTS = 1024;
    private static final int MAX_MECHANISMS = 4096;
    private static final Duration FINALIZE_TIMEOUT = Duration.ofSeconds(1);

    /** Connects to one of a module's addresses, in three round trips. */
    public static InitializedModule open(ModuleAddresses module, int address, Timeouts timeouts) throws IOException {
        var options = new ClientOptions(timeouts.connect(), module.framing(), module.ulongBytes());
        Pkcs11Client client = connect(module.addresses().get(address), options);
        try {
            Deadline deadline = Deadline.after(timeouts.operation());
            Batch batch = client.batch(deadline);
            Reply<Done> initialised =
                    batch.add(module.reserved().map(ModuleCalls::initialize).orElseGet(ModuleCalls::initialize));
            try {
                return list(client, address, batch, deadline, /* withMechanisms= */ true);
            } catch (Pkcs11Exception e) {
                if (initialised.code() == ReturnCode.OK) {
                    throw e;
                }
                throw new IOException(
                        "The module at " + module.addresses().get(address)
                                + " did not start: C_Initialize failed with CKR_"
                                + initialised.code().name()
                                + ". Check its configuration on the server, and x-init-reserved.",
                        e);
            }
        } catch (IOException | RuntimeException e) {
            client.close();
            throw e;
        }
    }

    private static Pkcs11Client connect(Transport transport, ClientOptions options) throws IOException {
        try {
            return Pkcs11Client.connect(transport, options);
        } catch (ConnectionException e) {
            if (e.reason() != ConnectionException.Reason.TIMEOUT) {
                throw e;
            }
            throw new ConnectionException(
                    e.reason(),
                    e.getMessage()
                            + " A new server process may wait for a busy token: raise x-connect-timeout, which is "
                            + options.timeout().toMillis() + " ms.",
                    e);
        }
    }

    /** Lists the tokens anew, on a client that is in use. */
    public static List<TokenDescription> list(Pkcs11Client client, Deadline deadline) throws IOException {
        return list(client, 0, client.batch(deadline), deadline, /* withMechanisms= */ false).tokens;
    }

    private static InitializedModule list(
            Pkcs11Client client, int address, Batch first, Deadline deadline, boolean withMechanisms)
            throws IOException {
        Reply<LibraryInfo> library = first.add(ModuleCalls.getInfo());
        Reply<List<SlotId>> slots = first.add(SlotCalls.getSlotList(true, MAX_SLOTS));
        first.run();

        record SlotQuery(SlotId slot, Reply<SlotInfo> slotInfo, Reply<TokenInfo> token) {}
        Batch second = client.batch(deadline);
        List<SlotQuery> queries = new ArrayList<>();
        for (SlotId slot : slots.get()) {
            queries.add(new SlotQuery(
                    slot, second.add(SlotCalls.getSlotInfo(slot)), second.add(SlotCalls.getTokenInfo(slot))));
        }
        Map<SlotId, Reply<List<MechanismType>>> lists = new HashMap<>();
        for (SlotId slot : withMechanisms ? slots.get() : List.<SlotId>of()) {
            lists.put(slot, second.add(SlotCalls.getMechanismList(slot, MAX_MECHANISMS)));
        }
        second.run();

        Map<SlotId, List<MechanismType>> mechanisms = new HashMap<>();
        for (var list : lists.entrySet()) {
            if (list.getValue().code() == ReturnCode.OK) {
                mechanisms.put(list.getKey(), list.getValue().get());
            }
        }

        List<TokenDescription> tokens = new ArrayList<>();
        List<Pkcs11Exception> faults = new ArrayList<>();
        for (SlotQuery each : queries) {
            try {
                tokens.add(new TokenDescription(library.get(), each.slot, each.slotInfo.get(), each.token.get()));
            } catch (Pkcs11Exception e) {
                faults.add(e); // A card that cannot be read must not hide the others.
            }
        }
        return new InitializedModule(client, address, List.copyOf(tokens), List.copyOf(faults), Map.copyOf(mechanisms));
    }

    public List<TokenDescription> initialisedTokens() {
        return tokens.stream().filter(TokenDescription::isInitialised).toList();
    }

    /** A sentence to append to a "token not found" error if a slot was unreadable, or else the empty string. */
    public String describeFaults() {
        return faults.isEmpty()
                ? ""
                : " A further slot could not be read: " + faults.get(0).getMessage() + ".";
    }

    @Override
    public void close() {
        finish(List.of(client));
    }

    /** Closes clients after {@code C_Finalize}, which lets modules release their devices. Waits up to a second. */
    static void finish(List<Pkcs11Client> clients) {
        Deadline deadline = Deadline.after(FINALIZE_TIMEOUT);
        for (Pkcs11Client client : clients) {
            try (client) {
                Batch batch = client.batch(deadline);
                Reply<Done> finished = batch.add(ModuleCalls.finish());
                batch.send();
                finished.get();
            } catch (IOException e) {
                // Closing the connection ends the server process anyway.
            }
        }
    }

    /** One error for the failures of all addresses. */
    public static IOException allFailed(List<IOException> failures) {
        if (failures.size() == 1) {
            return failures.get(0);
        }
        String each = failures.stream().map(IOException::getMessage).collect(Collectors.joining(" "));
        var all = new ConnectionException(ConnectionException.Reason.UNREACHABLE, "No address works. " + each);
        failures.forEach(all::addSuppressed);
        return all;
    }
}
