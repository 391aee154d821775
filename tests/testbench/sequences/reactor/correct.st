(* R-100 polymerisation reactor: safety application. Analog inputs arrive in mA. *)

FUNCTION_BLOCK FB_AnalogIn
VAR_INPUT mA : REAL; Bad : BOOL; At4, At20 : REAL; FaultDelay : TIME; END_VAR
VAR_OUTPUT PV : REAL; Fault : BOOL; END_VAR
VAR outOfRange : BOOL; tFault : TON; END_VAR
outOfRange := mA <= 3.60001 OR mA >= 20.99999;
tFault(IN := outOfRange AND NOT Bad, PT := FaultDelay);
IF Bad OR tFault.Q THEN
    Fault := TRUE;
ELSIF NOT outOfRange THEN
    Fault := FALSE;
END_IF;
IF NOT Bad THEN PV := At4 + (mA - 4.0) * (At20 - At4) / 16.0; END_IF;
END_FUNCTION_BLOCK

FUNCTION_BLOCK FB_High
VAR_INPUT PV : REAL; Hold : BOOL; SP, Hyst : REAL; END_VAR
VAR_OUTPUT Q : BOOL; END_VAR
IF Hold THEN RETURN; END_IF;
IF PV >= SP - 0.00005 THEN Q := TRUE;
ELSIF PV < SP - Hyst - 0.00005 THEN Q := FALSE;
END_IF;
END_FUNCTION_BLOCK

FUNCTION_BLOCK FB_Low
VAR_INPUT PV : REAL; Hold : BOOL; SP, Hyst : REAL; END_VAR
VAR_OUTPUT Q : BOOL; END_VAR
IF NOT Hold THEN
    Q := PV <= SP + 0.00005 OR (Q AND PV <= SP + Hyst + 0.00005);
END_IF;
END_FUNCTION_BLOCK

(* Maintenance bypasses of one voting group: one at a time, removed after an hour. *)
FUNCTION_BLOCK FB_Bypass
VAR_INPUT Req1, Bad1, Req2, Bad2, Req3, Bad3 : BOOL; Limit_T : TIME := T#1h; END_VAR
VAR_OUTPUT Byp, Expired : ARRAY[1..3] OF BOOL; END_VAR
VAR
    req, bad : ARRAY[1..3] OF BOOL;
    armed : ARRAY[1..3] OF BOOL := [3(TRUE)];
    age : ARRAY[1..3] OF TON;
    i, used : INT;
END_VAR
req[1] := Req1; req[2] := Req2; req[3] := Req3;
bad[1] := Bad1; bad[2] := Bad2; bad[3] := Bad3;
used := 0;
FOR i := 1 TO 3 DO
    IF bad[i] OR NOT req[i] THEN
        Byp[i] := FALSE;
        Expired[i] := FALSE;
    END_IF;
    age[i](IN := Byp[i], PT := Limit_T);
    IF age[i].Q THEN Expired[i] := TRUE; Byp[i] := FALSE; END_IF;
    IF Byp[i] THEN used := used + 1; END_IF;
END_FOR;
FOR i := 1 TO 3 DO
    IF req[i] AND armed[i] AND NOT bad[i] AND used < 1 THEN
        Byp[i] := TRUE;
        used := used + 1;
        age[i](IN := TRUE, PT := Limit_T);
    END_IF;
    armed[i] := NOT req[i] AND NOT bad[i];
END_FOR;
END_FUNCTION_BLOCK

(* 2oo3. A fault is a vote; a bypass leaves 1oo2. *)
FUNCTION Vote2oo3 : BOOL
VAR_INPUT A, B, C, FltA, FltB, FltC, BypA, BypB, BypC : BOOL; END_VAR
VAR va, vb, vc : BOOL; END_VAR
va := (A OR FltA) AND NOT BypA;
vb := (B OR FltB) AND NOT BypB;
vc := (C OR FltC) AND NOT BypC;
IF BypA OR BypB OR BypC THEN
    Vote2oo3 := va OR vb OR vc;
ELSE
    Vote2oo3 := (va AND vb) OR (vb AND vc) OR (va AND vc);
END_IF;
END_FUNCTION

(* Moo2. Faulted and bypassed channels drop out; losing both trips. *)
FUNCTION VotePair : BOOL
VAR_INPUT Both, A, B, OkA, OkB : BOOL; END_VAR
IF OkA AND OkB THEN
    VotePair := SEL(Both, A OR B, A AND B);
ELSIF OkA THEN
    VotePair := A;
ELSIF OkB THEN
    VotePair := B;
ELSE
    VotePair := TRUE;
END_IF;
END_FUNCTION

FUNCTION_BLOCK FB_Latch
VAR_INPUT Trip, Block, Manual, Button, ButtonBad : BOOL; END_VAR
VAR_OUTPUT Tripped : BOOL := TRUE; PowerUp : BOOL := TRUE; Cleared : BOOL; END_VAR
VAR released, press, spare : BOOL; END_VAR
press := Button AND released AND NOT ButtonBad;
released := NOT Button AND NOT ButtonBad;
Cleared := Tripped AND press AND NOT Block AND NOT Manual;
IF Cleared THEN
    Tripped := FALSE;
    PowerUp := FALSE;
ELSIF Trip OR Manual THEN
    Tripped := TRUE;
END_IF;
END_FUNCTION_BLOCK

PROGRAM Reactor
VAR_INPUT
    TT_101A : REAL; TT_101A_bad : BOOL;
    TT_101B : REAL; TT_101B_bad : BOOL;
    TT_101C : REAL; TT_101C_bad : BOOL;
    PT_102A : REAL; PT_102A_bad : BOOL;
    PT_102B : REAL; PT_102B_bad : BOOL;
    FT_103 : REAL; FT_103_bad : BOOL;
    ST_104 : REAL; ST_104_bad : BOOL;
    LT_201 : REAL; LT_201_bad : BOOL;
    AT_301A : REAL; AT_301A_bad : BOOL;
    AT_301B : REAL; AT_301B_bad : BOOL;
    ZS_100 : BOOL; ZS_100_bad : BOOL;
    PSE_102 : BOOL; PSE_102_bad : BOOL;
    VSH_103 : BOOL; VSH_103_bad : BOOL;
    XS_104 : BOOL; XS_104_bad : BOOL;
    LSHH_201 : BOOL; LSHH_201_bad : BOOL;
    TT_101A_bypass : BOOL; TT_101A_bypass_bad : BOOL;
    TT_101B_bypass : BOOL; TT_101B_bypass_bad : BOOL;
    TT_101C_bypass : BOOL; TT_101C_bypass_bad : BOOL;
    PT_102A_bypass : BOOL; PT_102A_bypass_bad : BOOL;
    PT_102B_bypass : BOOL; PT_102B_bypass_bad : BOOL;
    FT_103_bypass : BOOL; FT_103_bypass_bad : BOOL;
    VSH_103_bypass : BOOL; VSH_103_bypass_bad : BOOL;
    ST_104_bypass : BOOL; ST_104_bypass_bad : BOOL;
    XS_104_bypass : BOOL; XS_104_bypass_bad : BOOL;
    LT_201_bypass : BOOL; LT_201_bypass_bad : BOOL;
    LSHH_201_bypass : BOOL; LSHH_201_bypass_bad : BOOL;
    AT_301A_bypass : BOOL; AT_301A_bypass_bad : BOOL;
    AT_301B_bypass : BOOL; AT_301B_bypass_bad : BOOL;
    PSE_102_bypass : BOOL;
    SIF_101_reset : BOOL; SIF_101_reset_bad : BOOL;
    SIF_102_reset : BOOL; SIF_102_reset_bad : BOOL;
    SIF_103_reset : BOOL; SIF_103_reset_bad : BOOL;
    SIF_104_reset : BOOL; SIF_104_reset_bad : BOOL;
    SIF_105_reset : BOOL; SIF_105_reset_bad : BOOL;
    SIF_201_reset : BOOL; SIF_201_reset_bad : BOOL;
    SIF_101_manual_trip : BOOL;
    SIF_102_manual_trip : BOOL;
    SIF_103_manual_trip : BOOL;
    SIF_104_manual_trip : BOOL;
    SIF_105_manual_trip : BOOL;
    SIF_201_manual_trip : BOOL;
    SIF_301_manual_trip : BOOL;
END_VAR
VAR_OUTPUT
    XV_101, XV_102, XV_103, BDV_104, P_103 : BOOL;
    XV_105, P_201, XV_201, XA_301, XY_301 : BOOL;
    SIF_101_tripped, SIF_102_tripped, SIF_103_tripped, SIF_104_tripped, SIF_105_tripped : BOOL;
    SIF_201_tripped, SIF_301_tripped, TAHH_101_active, PAHH_102_active, PAH_102D_active : BOOL;
    FALL_103_active, VAHH_103_active, SALL_104_active, UA_105_active, PAHHH_105_active : BOOL;
    LAHH_201_active, AAHH_301_active, TAHH_101_pre_alarm, TAHH_101_deviation, PAHH_102_pre_alarm : BOOL;
    AAHH_301_pre_alarm, FALL_103_inhibited, VAHH_103_inhibited, SALL_104_inhibited, TT_101A_fault : BOOL;
    TT_101B_fault, TT_101C_fault, PT_102A_fault, PT_102B_fault, FT_103_fault : BOOL;
    ST_104_fault, LT_201_fault, AT_301A_fault, AT_301B_fault, ZS_100_fault : BOOL;
    PSE_102_fault, VSH_103_fault, XS_104_fault, LSHH_201_fault, TT_101A_bypassed : BOOL;
    TT_101A_bypass_expired, TT_101B_bypassed, TT_101B_bypass_expired, TT_101C_bypassed, TT_101C_bypass_expired : BOOL;
    PT_102A_bypassed, PT_102A_bypass_expired, PT_102B_bypassed, PT_102B_bypass_expired, FT_103_bypassed : BOOL;
    FT_103_bypass_expired, VSH_103_bypassed, VSH_103_bypass_expired, ST_104_bypassed, ST_104_bypass_expired : BOOL;
    XS_104_bypassed, XS_104_bypass_expired, LT_201_bypassed, LT_201_bypass_expired, LSHH_201_bypassed : BOOL;
    LSHH_201_bypass_expired, AT_301A_bypassed, AT_301A_bypass_expired, AT_301B_bypassed, AT_301B_bypass_expired : BOOL;
    PSE_102_bypassed : BOOL;
END_VAR
VAR
    aiTA, aiTB, aiTC, aiPA, aiPB, aiF, aiS, aiL, aiGA, aiGB : FB_AnalogIn;
    hhTA, hhTB, hhTC, hTA, hTB, hTC, hhPA, hhPB, hPA, hPB, killPA, killPB, hhL, hhGA, hhGB, hGA, hGB : FB_High;
    llF, llS : FB_Low;
    bpT, bpP, bpF, bpV, bpS, bpL, bpG : FB_Bypass;
    sif101, sif102, sif103, sif104, sif105, sif201 : FB_Latch;
    tFlow, tVib, tAgit, tKill, tLevel, tGas, tVent, tInlet, tStart : TON;
    okTA, okTB, okTC, okPA, okPB, slow, offLoad, levelVote, gasVote, starting, flowTrip : BOOL;
    ventDemand, feedDemand103 : BOOL;
    spareBit : BOOL; spareInt : INT; spareReal : REAL; spareTon : TON; spareTof : TOF; spareTp : TP; spareEdge : R_TRIG;
END_VAR

(* ---- Inputs ---- *)
aiTA(mA := TT_101A, Bad := TT_101A_bad, At4 := 0.0, At20 := 200.0, FaultDelay := T#0s);
aiTB(mA := TT_101B, Bad := TT_101B_bad, At4 := 0.0, At20 := 200.0, FaultDelay := T#0s);
aiTC(mA := TT_101C, Bad := TT_101C_bad, At4 := 0.0, At20 := 200.0, FaultDelay := T#0s);
aiPA(mA := PT_102A, Bad := PT_102A_bad, At4 := 0.0, At20 := 16.0, FaultDelay := T#2s);
aiPB(mA := PT_102B, Bad := PT_102B_bad, At4 := 0.0, At20 := 16.0, FaultDelay := T#2s);
aiF(mA := FT_103, Bad := FT_103_bad, At4 := 0.0, At20 := 400.0, FaultDelay := T#0s);
aiS(mA := ST_104, Bad := ST_104_bad, At4 := 0.0, At20 := 150.0, FaultDelay := T#0s);
aiL(mA := LT_201, Bad := LT_201_bad, At4 := 100.0, At20 := 0.0, FaultDelay := T#0s);
aiGA(mA := AT_301A, Bad := AT_301A_bad, At4 := 0.0, At20 := 100.0, FaultDelay := T#3s);
aiGB(mA := AT_301B, Bad := AT_301B_bad, At4 := 0.0, At20 := 100.0, FaultDelay := T#3s);

(* ---- Bypasses. PSE-102 may not be bypassed. ---- *)
bpT(Req1 := TT_101A_bypass, Bad1 := TT_101A_bypass_bad, Req2 := TT_101B_bypass, Bad2 := TT_101B_bypass_bad,
    Req3 := TT_101C_bypass, Bad3 := TT_101C_bypass_bad);
bpP(Req1 := PT_102A_bypass, Bad1 := PT_102A_bypass_bad, Req2 := PT_102B_bypass, Bad2 := PT_102B_bypass_bad);
bpF(Req1 := FT_103_bypass, Bad1 := FT_103_bypass_bad);
bpV(Req1 := VSH_103_bypass, Bad1 := VSH_103_bypass_bad);
bpS(Req1 := ST_104_bypass, Bad1 := ST_104_bypass_bad, Req2 := XS_104_bypass, Bad2 := XS_104_bypass_bad);
bpL(Req1 := LT_201_bypass, Bad1 := LT_201_bypass_bad, Req2 := LSHH_201_bypass, Bad2 := LSHH_201_bypass_bad);
bpG(Req1 := AT_301A_bypass, Bad1 := AT_301A_bypass_bad, Req2 := AT_301B_bypass, Bad2 := AT_301B_bypass_bad);

(* ---- SIF-101 high temperature ---- *)
hhTA(PV := aiTA.PV, Hold := aiTA.Fault, SP := 150.0, Hyst := 5.0);
hhTB(PV := aiTB.PV, Hold := aiTB.Fault, SP := 150.0, Hyst := 5.0);
hhTC(PV := aiTC.PV, Hold := aiTC.Fault, SP := 150.0, Hyst := 5.0);
hTA(PV := aiTA.PV, Hold := aiTA.Fault, SP := 135.0, Hyst := 5.0);
hTB(PV := aiTB.PV, Hold := aiTB.Fault, SP := 135.0, Hyst := 5.0);
hTC(PV := aiTC.PV, Hold := aiTC.Fault, SP := 135.0, Hyst := 5.0);
TAHH_101_active := Vote2oo3(hhTA.Q, hhTB.Q, hhTC.Q, aiTA.Fault, aiTB.Fault, aiTC.Fault, bpT.Byp[1], bpT.Byp[2], bpT.Byp[3]);
TAHH_101_pre_alarm := Vote2oo3(hTA.Q, hTB.Q, hTC.Q, aiTA.Fault, aiTB.Fault, aiTC.Fault, bpT.Byp[1], bpT.Byp[2], bpT.Byp[3]);
okTA := NOT aiTA.Fault AND NOT bpT.Byp[1];
okTB := NOT aiTB.Fault AND NOT bpT.Byp[2];
okTC := NOT aiTC.Fault AND NOT bpT.Byp[3];
TAHH_101_deviation := (okTA AND okTB AND ABS(aiTA.PV - aiTB.PV) > 12.0002)
    OR (okTB AND okTC AND ABS(aiTB.PV - aiTC.PV) > 12.0002)
    OR (okTA AND okTC AND ABS(aiTA.PV - aiTC.PV) > 12.0002);
sif101(Trip := TAHH_101_active, Block := TAHH_101_active,
    Manual := SIF_101_manual_trip, Button := SIF_101_reset, ButtonBad := SIF_101_reset_bad);

(* ---- SIF-102 high pressure; the vent opens 10 s after the feeds shut ---- *)
okPA := NOT aiPA.Fault AND NOT bpP.Byp[1];
okPB := NOT aiPB.Fault AND NOT bpP.Byp[2];
hhPA(PV := aiPA.PV, Hold := aiPA.Fault, SP := 11.0, Hyst := 0.5);
hhPB(PV := aiPB.PV, Hold := aiPB.Fault, SP := 11.0, Hyst := 0.5);
hPA(PV := aiPA.PV, Hold := aiPA.Fault, SP := 9.5, Hyst := 0.5);
hPB(PV := aiPB.PV, Hold := aiPB.Fault, SP := 9.5, Hyst := 0.5);
PAHH_102_active := VotePair(FALSE, hhPA.Q, hhPB.Q, okPA, okPB);
PAHH_102_pre_alarm := VotePair(FALSE, hPA.Q, hPB.Q, okPA, okPB);
PAH_102D_active := NOT PSE_102 OR PSE_102_bad;
sif102(Trip := PAHH_102_active OR PAH_102D_active, Block := PAHH_102_active OR PAH_102D_active,
    Manual := SIF_102_manual_trip, Button := SIF_102_reset, ButtonBad := SIF_102_reset_bad);
ventDemand := sif102.Tripped AND (ventDemand OR PAHH_102_active OR SIF_102_manual_trip);
tVent(IN := ventDemand, PT := T#10s);

(* ---- SIF-103 jacket cooling; low flow is ignored for 20 s after a reset ---- *)
llF(PV := aiF.PV, Hold := aiF.Fault, SP := 100.0, Hyst := 20.0);
tFlow(IN := (llF.Q OR aiF.Fault) AND NOT bpF.Byp[1], PT := T#5s);
FALL_103_active := tFlow.Q;
tVib(IN := (VSH_103 OR VSH_103_bad) AND NOT bpV.Byp[1], PT := T#2s);
VAHH_103_active := tVib.Q;
tStart(IN := starting, PT := T#20s);
IF tStart.Q THEN starting := FALSE; END_IF;
flowTrip := FALL_103_active AND NOT starting;
sif103(Trip := flowTrip OR VAHH_103_active, Block := VAHH_103_active,
    Manual := SIF_103_manual_trip, Button := SIF_103_reset, ButtonBad := SIF_103_reset_bad);
IF sif103.Cleared THEN
    starting := TRUE;
    tStart(IN := FALSE);
    tStart(IN := TRUE);
END_IF;
feedDemand103 := sif103.Tripped AND (feedDemand103 OR flowTrip OR SIF_103_manual_trip OR sif103.PowerUp);

(* ---- SIF-104 agitation, in the feed phase only ---- *)
llS(PV := aiS.PV, Hold := aiS.Fault, SP := 30.0, Hyst := 5.0);
slow := (llS.Q OR aiS.Fault) AND NOT bpS.Byp[1];
offLoad := (NOT XS_104 OR XS_104_bad) AND NOT bpS.Byp[2];
tAgit(IN := slow AND offLoad AND (ZS_100 OR ZS_100_bad), PT := T#3s);
SALL_104_active := tAgit.Q;
sif104(Trip := SALL_104_active, Block := SALL_104_active,
    Manual := SIF_104_manual_trip, Button := SIF_104_reset, ButtonBad := SIF_104_reset_bad);

(* ---- SIF-105 reaction kill ---- *)
tKill(IN := sif101.Tripped AND sif104.Tripped, PT := T#2s);
UA_105_active := tKill.Q;
killPA(PV := aiPA.PV, Hold := aiPA.Fault, SP := 14.0, Hyst := 0.5);
killPB(PV := aiPB.PV, Hold := aiPB.Fault, SP := 14.0, Hyst := 0.5);
PAHHH_105_active := VotePair(TRUE, killPA.Q, killPB.Q, okPA, okPB);
sif105(Trip := UA_105_active OR PAHHH_105_active, Block := UA_105_active OR PAHHH_105_active,
    Manual := SIF_105_manual_trip, Button := SIF_105_reset, ButtonBad := SIF_105_reset_bad);

(* ---- SIF-201 solvent tank; the inlet shuts 6 s after the pump stops ---- *)
hhL(PV := aiL.PV, Hold := aiL.Fault, SP := 90.0, Hyst := 4.0);
levelVote := ((hhL.Q OR aiL.Fault) AND NOT bpL.Byp[1])
    OR ((NOT LSHH_201 OR LSHH_201_bad) AND NOT bpL.Byp[2]);
tLevel(IN := levelVote, PT := T#2s);
LAHH_201_active := tLevel.Q;
sif201(Trip := LAHH_201_active, Block := LAHH_201_active,
    Manual := SIF_201_manual_trip, Button := SIF_201_reset, ButtonBad := SIF_201_reset_bad);
tInlet(IN := sif201.Tripped, PT := T#6s);

(* ---- SIF-301 drum store gas; not latched, and an over-range head still counts ---- *)
hhGA(PV := aiGA.PV, Hold := AT_301A_bad, SP := 40.0, Hyst := 5.0);
hhGB(PV := aiGB.PV, Hold := AT_301B_bad, SP := 40.0, Hyst := 5.0);
hGA(PV := aiGA.PV, Hold := AT_301A_bad, SP := 20.0, Hyst := 5.0);
hGB(PV := aiGB.PV, Hold := AT_301B_bad, SP := 20.0, Hyst := 5.0);
gasVote := VotePair(TRUE, hhGA.Q, hhGB.Q, NOT bpG.Byp[1], NOT bpG.Byp[2]);
tGas(IN := gasVote, PT := T#1.5s);
AAHH_301_active := tGas.Q;
AAHH_301_pre_alarm := VotePair(TRUE, hGA.Q, hGB.Q, NOT bpG.Byp[1], NOT bpG.Byp[2]);
SIF_301_tripped := AAHH_301_active OR SIF_301_manual_trip;

(* ---- Outputs ---- *)
XV_101 := NOT (sif101.Tripped OR sif102.Tripped OR feedDemand103 OR sif104.Tripped);
XV_102 := NOT (sif101.Tripped OR sif104.Tripped OR sif105.Tripped);
XV_103 := NOT (sif101.Tripped OR sif102.Tripped);
BDV_104 := NOT (tVent.Q OR sif102.PowerUp);
P_103 := NOT sif103.Tripped;
XV_105 := sif105.Tripped;
P_201 := NOT sif201.Tripped;
XV_201 := NOT (tInlet.Q OR sif201.PowerUp);
XA_301 := SIF_301_tripped;
XY_301 := NOT SIF_301_tripped;

(* ---- Status to the DCS ---- *)
SIF_101_tripped := sif101.Tripped;
SIF_102_tripped := sif102.Tripped;
SIF_103_tripped := sif103.Tripped;
SIF_104_tripped := sif104.Tripped;
SIF_105_tripped := sif105.Tripped;
SIF_201_tripped := sif201.Tripped;
TT_101A_fault := aiTA.Fault;
TT_101B_fault := aiTB.Fault;
TT_101C_fault := aiTC.Fault;
PT_102A_fault := aiPA.Fault;
PT_102B_fault := aiPB.Fault;
FT_103_fault := aiF.Fault;
ST_104_fault := aiS.Fault;
LT_201_fault := aiL.Fault;
AT_301A_fault := aiGA.Fault;
AT_301B_fault := aiGB.Fault;
ZS_100_fault := ZS_100_bad;
PSE_102_fault := PSE_102_bad;
VSH_103_fault := VSH_103_bad;
XS_104_fault := XS_104_bad;
LSHH_201_fault := LSHH_201_bad;
TT_101A_bypassed := bpT.Byp[1]; TT_101A_bypass_expired := bpT.Expired[1];
TT_101B_bypassed := bpT.Byp[2]; TT_101B_bypass_expired := bpT.Expired[2];
TT_101C_bypassed := bpT.Byp[3]; TT_101C_bypass_expired := bpT.Expired[3];
PT_102A_bypassed := bpP.Byp[1]; PT_102A_bypass_expired := bpP.Expired[1];
PT_102B_bypassed := bpP.Byp[2]; PT_102B_bypass_expired := bpP.Expired[2];
FT_103_bypassed := bpF.Byp[1]; FT_103_bypass_expired := bpF.Expired[1];
VSH_103_bypassed := bpV.Byp[1]; VSH_103_bypass_expired := bpV.Expired[1];
ST_104_bypassed := bpS.Byp[1]; ST_104_bypass_expired := bpS.Expired[1];
XS_104_bypassed := bpS.Byp[2]; XS_104_bypass_expired := bpS.Expired[2];
LT_201_bypassed := bpL.Byp[1]; LT_201_bypass_expired := bpL.Expired[1];
LSHH_201_bypassed := bpL.Byp[2]; LSHH_201_bypass_expired := bpL.Expired[2];
AT_301A_bypassed := bpG.Byp[1]; AT_301A_bypass_expired := bpG.Expired[1];
AT_301B_bypassed := bpG.Byp[2]; AT_301B_bypass_expired := bpG.Expired[2];
PSE_102_bypassed := FALSE;
FALL_103_inhibited := bpF.Byp[1];
VAHH_103_inhibited := bpV.Byp[1];
SALL_104_inhibited := bpS.Byp[1] OR bpS.Byp[2];
END_PROGRAM

CONFIGURATION Plant
RESOURCE Cpu ON PLC
    TASK Safety(INTERVAL := T#50ms, PRIORITY := 1);
    PROGRAM App WITH Safety : Reactor;
END_RESOURCE
END_CONFIGURATION
